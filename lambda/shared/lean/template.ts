import type { S3Client } from '@aws-sdk/client-s3';
import { type HttpRequest, HttpResponse } from '@smithy/core/protocols';

import { type DataCommand, type DataInput, sendThroughSdk } from './commands';
import { Signer } from './signer';

/** What all requests of one kind to one bucket share. The SDK works it out, with all of a client's settings. */
export interface Template extends Pick<HttpRequest, 'protocol' | 'hostname' | 'port'> {
  /** Such as `UploadPartCopy`. */
  readonly operation: string;
  /** The path up to the key. */
  readonly folder: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly signer: Signer;
  readonly isInLambda: boolean;
  /** The SDK stops retrying once it has seen too many failures, until successes make up for them. */
  readonly recordSuccess: () => void;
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
  return caught[0] && templateOf(caught[0], await successRecorderOf(client));
}

async function successRecorderOf({ config }: S3Client): Promise<() => void> {
  const strategy = await config.retryStrategy();
  if (!('recordSuccess' in strategy)) return () => undefined;
  const token = await strategy.acquireInitialRetryToken('');
  return () => strategy.recordSuccess(token);
}

function templateOf(
  { protocol, hostname, port, path, query, headers }: HttpRequest,
  recordSuccess: () => void,
): Template | undefined {
  const region = SIGV4_FOR_S3.exec(headers.authorization ?? '')?.[1];
  const { 'x-id': operation, ...rest } = query;
  const isUsual = Object.keys(rest).every((name) => name === 'uploadId' || name === 'partNumber');
  if (!region || typeof operation !== 'string' || !isUsual) return undefined;
  return {
    protocol,
    hostname,
    port,
    operation,
    folder: path.slice(0, -SAMPLE.Key.length),
    headers: Object.entries(headers)
      .map(([name, value]) => [name.toLowerCase(), value] as const)
      .filter(([name]) => !HEADERS_OF_ONE_REQUEST.test(name)),
    signer: new Signer(region),
    isInLambda: Boolean(process.env.AWS_LAMBDA_FUNCTION_NAME),
    recordSuccess,
  };
}
