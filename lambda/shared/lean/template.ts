import type { S3Client } from '@aws-sdk/client-s3';
import { type HttpRequest, HttpResponse } from '@smithy/core/protocols';

import { type DataCommand, type DataInput, sendThroughSdk } from './commands';

/** What all requests of one kind to one bucket share. The SDK works it out, with all of a client's settings. */
export interface Template extends Pick<HttpRequest, 'protocol' | 'hostname' | 'port' | 'query' | 'headers'> {
  /** The path up to the key. */
  readonly folder: string;
  readonly signer: Awaited<ReturnType<S3Client['config']['signer']>>;
  readonly signingRegion: string;
}

/** Not the ARN of an access point, nor a name with `--`, which directory buckets and some aliases have. */
const PLAIN_BUCKET = /^(?!.*--)[\w.-]+$/;
const SIGV4_FOR_S3 = /^AWS4-HMAC-SHA256 Credential=[^/]+\/\d+\/([^/]+)\/s3\/aws4_request,/;
const HEADERS_OF_ONE_REQUEST =
  /^(authorization|x-amz-(date|security-token)|x-amzn-trace-id|trace\w+|baggage)$/;
/** Each command takes from this what it has a use for. */
const SAMPLE = { Key: 'k', Body: Buffer.from('b'), CopySource: 'c/k', UploadId: 'u', PartNumber: 1 };

const templates = new WeakMap<S3Client, Map<string, Promise<Template | undefined>>>();

/** Nothing for a bucket that only the SDK can reach. */
export function templateFor(client: S3Client, command: DataCommand): Promise<Template | undefined> {
  const input: DataInput = command.input;
  const known = templates.get(client) ?? new Map<string, Promise<Template | undefined>>();
  const kind = `${command.constructor.name} ${input.Bucket ?? ''} ${input.ChecksumCRC32 === undefined}`;
  let template = known.get(kind);
  if (!template) {
    // The SDK will meet the same error with the real request, and throw it.
    template = rehearse(client, command).catch(() => void known.delete(kind));
    templates.set(client, known.set(kind, template));
  }
  return template;
}

/** Has the SDK make a sample request, and catches it before it is sent. */
async function rehearse(client: S3Client, command: DataCommand): Promise<Template | undefined> {
  const { Bucket = '', ChecksumCRC32 }: DataInput = command.input;
  if (!PLAIN_BUCKET.test(Bucket)) return undefined;
  const Command = command.constructor as new (input: DataInput) => DataCommand;
  const caught: HttpRequest[] = [];
  await sendThroughSdk(client, new Command({ ...SAMPLE, Bucket, ChecksumCRC32 }), {}, (request) => {
    caught.push(request);
    return Promise.resolve(new HttpResponse({ statusCode: 200, body: Buffer.from('<Result/>') }));
  });
  return caught[0] && templateOf(caught[0], await client.config.signer());
}

function templateOf(request: HttpRequest, signer: Template['signer']): Template | undefined {
  const { protocol, hostname, port, path, query } = request;
  const signingRegion = SIGV4_FOR_S3.exec(request.headers.authorization ?? '')?.[1];
  if (!signingRegion) return undefined;
  const headers = Object.entries(request.headers)
    .map(([name, value]) => [name.toLowerCase(), value] as const)
    .filter(([name]) => !HEADERS_OF_ONE_REQUEST.test(name));
  const folder = path.slice(0, -SAMPLE.Key.length);
  return {
    protocol,
    hostname,
    port,
    query,
    headers: Object.fromEntries(headers),
    folder,
    signer,
    signingRegion,
  };
}
