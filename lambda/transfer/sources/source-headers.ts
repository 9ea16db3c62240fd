import { isSendable } from '../../shared/text';
import { isListed } from '../access';
import { failureOf, TransferError } from '../failures';

/** A header for the URLs under a prefix. Only the place of its value is configured. */
export interface SourceHeader {
  readonly prefix: string;
  readonly name: string;
  /** The environment variable with the value. It wins over the secret. */
  readonly env?: string;
  /** The ARN of a secret in Secrets Manager. */
  readonly secret?: string;
}

/** A rotated secret is in use after this long, or at once when a server refuses the old one. */
const SECRET_KEPT_MS = 5 * 60_000;

export class SourceHeaders {
  private readonly secrets = new Map<string, { value: Promise<string | undefined>; until: number }>();

  constructor(private readonly configured: readonly SourceHeader[] = []) {}

  /** Asked for each step of a redirect, so that a header never leaves its prefix. The longer prefix wins. */
  async for(url: URL): Promise<Record<string, string>> {
    const byName = new Map(this.matching(url).map((header) => [header.name.toLowerCase(), header]));
    const headers: Record<string, string> = {};
    for (const [name, header] of byName) headers[name] = await this.valueOf(header);
    return headers;
  }

  /** Has this URL's secrets read afresh, and says whether it has any. */
  forget(url: URL): boolean {
    const secrets = this.matching(url).flatMap(({ secret }) => secret ?? []);
    for (const secret of secrets) this.secrets.delete(secret);
    return secrets.length > 0;
  }

  private matching(url: URL): SourceHeader[] {
    return this.configured
      .filter(({ prefix }) => isListed(url, [prefix]))
      .sort((a, b) => a.prefix.length - b.prefix.length);
  }

  private async valueOf({ prefix, name, env, secret }: SourceHeader): Promise<string> {
    const subject = `The header ${name} for ${prefix}`;
    let value = env && process.env[env]?.trim();
    try {
      if (!value && secret) value = (await this.read(secret))?.trim();
    } catch (error) {
      const { kind, reason } = failureOf(error);
      throw new TransferError(kind, `${subject} cannot be read from the secret ${secret ?? ''}. ${reason}`);
    }
    if (value && isSendable(value)) return value;
    const places = [env && `the environment variable ${env}`, secret && `the secret ${secret}`];
    const place = places.filter(Boolean).join(' or ');
    throw new TransferError('permanent', `${subject} needs its value, as one line of ASCII, in ${place}.`);
  }

  private read(secret: string): Promise<string | undefined> {
    const kept = this.secrets.get(secret);
    if (kept && kept.until > Date.now()) return kept.value;
    const value = import('./read-secret.js').then(({ readSecret }) => readSecret(secret));
    this.secrets.set(secret, { value, until: Date.now() + SECRET_KEPT_MS });
    value.catch(() => this.secrets.delete(secret));
    return value;
  }
}
