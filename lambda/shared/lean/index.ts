import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';

import type { S3Client } from '@aws-sdk/client-s3';
import { HttpRequest, HttpResponse } from '@smithy/core/protocols';

import type { RoutingHandler } from '../routing-handler';
import { type DataCommand, type DataOutput, sendThroughSdk } from './commands';
import { buildRequest } from './request';
import { templateFor } from './template';

/** What S3 says of the bytes that it has stored. */
export interface Stored {
  readonly ETag?: string;
  readonly ChecksumCRC32?: string;
  readonly ChecksumType?: string;
}

export interface Sent extends Stored {
  readonly tries: number;
}

/** A copy's result that needs no XML parser: it is whole, and escapes nothing but quotes. */
const COPY_RESULT =
  /^(?:<\?xml[^>]*>)?\s*<(Copy(?:Object|Part)Result)[^>]*>((?:\s*<(\w+)>[^<&]*<\/\3>)*)\s*<\/\1>\s*$/;

/**
 * `client.send` for the requests that carry the data, at a fraction of its CPU time. It sends the request that the
 * SDK would, and reads a plain success. Any other outcome is given to the SDK as that of its own first try, so
 * errors, retries, redirects and a skewed clock are dealt with as ever.
 */
export async function sendLean(
  client: S3Client,
  command: DataCommand,
  options: { readonly abortSignal?: AbortSignal } = {},
): Promise<Sent> {
  const { config } = client;
  const template = await templateFor(client, command);
  // The SDK says best what is wrong with credentials.
  const keys = template && (await config.credentials().catch(() => undefined));
  const request = keys && buildRequest(template, command.input, keys, Date.now() + config.systemClockOffset);
  if (!request) return sentIn(await sendThroughSdk(client, command, options));

  let firstTry: () => Promise<HttpResponse>;
  try {
    const handler = config.requestHandler as RoutingHandler;
    const { response } = await handler.handle(new HttpRequest(request), {
      abortSignal: options.abortSignal,
      isLean: true,
    });
    if (response.statusCode === 200) {
      const body = Buffer.isBuffer(response.body) ? response.body : await buffer(response.body as Readable);
      const stored = 'CopySource' in command.input ? readCopyResult(body) : readHeaders(response, body);
      if (stored?.ETag) {
        template.recordSuccess();
        return { tries: 1, ...stored };
      }
      response.body = body;
    }
    firstTry = () => Promise.resolve(new HttpResponse(response));
  } catch (error) {
    firstTry = () => Promise.reject(error as Error);
  }
  return sentIn(await sendThroughSdk(client, command, options, firstTry));
}

function readHeaders({ headers }: HttpResponse, body: Buffer): Stored | undefined {
  if (body.length > 0) return undefined;
  return {
    ETag: headers.etag,
    ChecksumCRC32: headers['x-amz-checksum-crc32'],
    ChecksumType: headers['x-amz-checksum-type'],
  };
}

function readCopyResult(body: Buffer): Stored | undefined {
  const fields = COPY_RESULT.exec(body.toString().replace(/&quot;|&#34;/g, '"'))?.[2];
  if (fields === undefined) return undefined;
  const field = (name: keyof Stored): string | undefined => fields.split(`<${name}>`)[1]?.split('<')[0];
  return { ETag: field('ETag'), ChecksumCRC32: field('ChecksumCRC32'), ChecksumType: field('ChecksumType') };
}

function sentIn(output: DataOutput): Sent {
  const { ETag, ChecksumCRC32, ChecksumType }: Stored =
    output.CopyObjectResult ?? output.CopyPartResult ?? output;
  // The SDK takes any 200 for a success, even a gateway's sign-in page.
  if (!ETag)
    throw new Error('The server answered without an ETag, so it may have stored nothing. Check its address.');
  return { ETag, ChecksumCRC32, ChecksumType, tries: output.$metadata.attempts ?? 1 };
}
