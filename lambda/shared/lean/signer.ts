import { createHmac, hash } from 'node:crypto';

export interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** Those that a proxy may change. The SDK leaves out the same. */
const UNSIGNED = new Set(['cache-control', 'user-agent', 'x-amzn-trace-id']);
const LOOSE_SPACE = /\t|^ | $| {2}/;

/** Signature Version 4 for a PUT to S3. The SDK's signer, which serves every case, takes several times as long. */
export class Signer {
  private moment = { second: NaN, text: '' };
  private derived?: { readonly scope: string; readonly secret: string; readonly key: Buffer };

  constructor(private readonly region: string) {}

  /** Adds to `headers`, whose names are in lower case. The path and query are escaped, and the query is sorted. */
  sign(path: string, query: string, headers: Record<string, string>, keys: Keys, now: number): void {
    const time = this.timeOf(now);
    headers['x-amz-date'] = time;
    if (keys.sessionToken) headers['x-amz-security-token'] = keys.sessionToken;

    let lines = '';
    let names = '';
    for (const name of Object.keys(headers).sort()) {
      if (UNSIGNED.has(name)) continue;
      lines += `${name}:${tidy(headers[name] ?? '')}\n`;
      names += names ? `;${name}` : name;
    }
    const canonical = `PUT\n${path}\n${query}\n${lines}\n${names}\n${headers['x-amz-content-sha256'] ?? ''}`;
    const scope = `${time.slice(0, 8)}/${this.region}/s3/aws4_request`;
    const signature = createHmac('sha256', this.keyFor(scope, keys.secretAccessKey))
      .update(`AWS4-HMAC-SHA256\n${time}\n${scope}\n${hash('sha256', canonical)}`)
      .digest('hex');
    headers.authorization = `AWS4-HMAC-SHA256 Credential=${keys.accessKeyId}/${scope}, SignedHeaders=${names}, Signature=${signature}`;
  }

  private timeOf(now: number): string {
    const second = Math.floor(now / 1000);
    if (second !== this.moment.second)
      this.moment = { second, text: new Date(now).toISOString().replace(/[-:]|\.\d+/g, '') };
    return this.moment.text;
  }

  private keyFor(scope: string, secret: string): Buffer {
    if (this.derived?.scope !== scope || this.derived.secret !== secret) {
      const key = scope
        .split('/')
        .reduce(
          (from, part) => createHmac('sha256', from).update(part).digest(),
          Buffer.from(`AWS4${secret}`),
        );
      this.derived = { scope, secret, key };
    }
    return this.derived.key;
  }
}

function tidy(value: string): string {
  return LOOSE_SPACE.test(value) ? value.replace(/[ \t]+/g, ' ').trim() : value;
}
