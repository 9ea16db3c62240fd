import { loadConfig, loadSharedConfigFiles, NODE_REGION_CONFIG_OPTIONS } from '@smithy/core/config';

import { UsageError } from '../../../lambda/shared/errors';
import { type Outside, setOutside } from '../../../lambda/shared/outside';
import { parseUrl } from '../../../lambda/shared/url';
import type { GlobalOptions } from '../context';
import { renewableCredentials } from './credentials';
import { SendThreads } from './send-threads';
import { trustIn } from './trust';

type Section = Readonly<Record<string, string | undefined>>;

/** Where `cdk` deploys when nothing names a region. */
const DEFAULT_REGION = 'us-east-1';
const PROXY_VARIABLES = ['https_proxy', 'HTTPS_PROXY', 'http_proxy', 'HTTP_PROXY'];

/** Settles how every client of this process reaches the outside: flags first, then variables, then the profile. */
export async function chooseOutside(flags: GlobalOptions): Promise<void> {
  const { env } = process;
  const { configFile, credentialsFile } = await loadSharedConfigFiles({ ignoreCache: true });
  const sectionOf = (name: string): Section => ({ ...configFile[name], ...credentialsFile[name] });
  if (flags.profile !== undefined && !(flags.profile in configFile || flags.profile in credentialsFile))
    throw new UsageError(`There is no profile "${flags.profile}". "aws configure list-profiles" names them.`);
  const name = flags.profile ?? firstSet('AWS_PROFILE', 'AWS_DEFAULT_PROFILE');
  // The SDK reads a profile's other settings itself, and knows only this variable.
  if (name) env.AWS_PROFILE = name;
  const profile = sectionOf(name ?? 'default');

  const endpoint = flags.endpointUrl === undefined ? undefined : checkedEndpoint(flags.endpointUrl);
  const caBundle = firstSet('AWS_CA_BUNDLE') ?? profile.ca_bundle;
  const region = regionOf(flags.region, profile.region ?? sectionOf('default').region);
  setOutside({
    region,
    endpoint,
    s3: s3Of(endpoint, profile, configFile[`services.${profile.services ?? ''}`]),
    credentials: renewableCredentials(flags.profile !== undefined),
    trust: caBundle ? trustIn(caBundle) : undefined,
    otherCores: new SendThreads(caBundle),
    proxies: firstSet(...PROXY_VARIABLES) ? (await import('./proxies.js')).proxiesIn(env) : undefined,
  });
}

function firstSet(...names: string[]): string | undefined {
  return names.map((name) => process.env[name]).find(Boolean);
}

/** In the order of `cdk`, so that a command looks where the stacks were deployed. */
function regionOf(flag: string | undefined, fromProfile: string | undefined): () => Promise<string> {
  if (flag !== undefined && !/^[a-z\d][a-z\d-]*$/i.test(flag))
    throw new UsageError('--region must be a name such as eu-west-1.');
  const named =
    flag ??
    firstSet('AWS_REGION', 'AMAZON_REGION', 'AWS_DEFAULT_REGION', 'AMAZON_DEFAULT_REGION') ??
    fromProfile;
  if (named) return () => Promise.resolve(named);
  // What is left to the SDK is to ask an EC2 instance for its own.
  const askSdk = loadConfig({ ...NODE_REGION_CONFIG_OPTIONS, environmentVariableSelector: () => undefined });
  let found: Promise<string> | undefined;
  return () => (found ??= askSdk().catch(() => DEFAULT_REGION));
}

function checkedEndpoint(text: string): string {
  if (/^https?:$/.test(parseUrl(text)?.protocol ?? '')) return text;
  throw new UsageError('--endpoint-url must begin with https:// or http://, such as https://s3.example.org.');
}

function s3Of(flag: string | undefined, profile: Section, services: Section = {}): Outside['s3'] {
  const ignore = firstSet('AWS_IGNORE_CONFIGURED_ENDPOINT_URLS') ?? profile.ignore_configured_endpoint_urls;
  const configured =
    firstSet('AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL') ??
    services['s3.endpoint_url'] ??
    profile.endpoint_url;
  const endpoint = flag ?? (ignore === 'true' ? undefined : configured);
  const style = profile['s3.addressing_style'];
  return { endpoint, pathStyle: style === 'path' || (style !== 'virtual' && endpoint !== undefined) };
}
