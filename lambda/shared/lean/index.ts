import type { Readable } from 'node:stream';

import type { S3Client } from '@aws-sdk/client-s3';
import type { HttpResponse } from '@smithy/core/protocols';

import { type DataCommand, sendThroughSdk } from './commands';
import { buildRequest } from './request';
import { templateFor } from './template';

/** What S3 says of the bytes that it has stored. */
export interface Stored {
  readonly ETag?: string;
  readonly ChecksumCRC32?: string;
  readonly ChecksumType?: string;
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
): Promise<Stored> {
  const template = await templateFor(client, command);
  const request = template && (await buildRequest(client, template, command.input));
  if (!request) return storedIn(await sendThroughSdk(client, command, options));

  let firstTry: () => Promise<HttpResponse>;
  try {
    const { response } = (await client.config.requestHandler.handle(request, options)) as {
      response: HttpResponse;
    };
    if (response.statusCode === 200) {
      const body = await readAll(response.body as Readable);
      const stored = 'CopySource' in command.input ? readCopyResult(body) : readHeaders(response, body);
      if (stored) return stored;
      response.body = body;
    }
    firstTry = () => Promise.resolve(response);
  } catch (error) {
    firstTry = () => Promise.reject(error as Error);
  }
  return storedIn(await sendThroughSdk(client, command, options, firstTry));
}

function readAll(body: Readable): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    body.on('data', (chunk: Buffer) => chunks.push(chunk));
    body.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
  });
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

function storedIn(output: Stored & { CopyObjectResult?: Stored; CopyPartResult?: Stored }): Stored {
  const { ETag, ChecksumCRC32, ChecksumType } = output.CopyObjectResult ?? output.CopyPartResult ?? output;
  return { ETag, ChecksumCRC32, ChecksumType };
}
