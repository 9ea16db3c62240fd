import { hash, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';

import { escapeUri, escapeUriPath } from '@smithy/core/protocols';

import { encodeCrc32 } from '../crc32';
import { isSendable } from '../text';
import type { DataInput } from './commands';
import type { LeanRequest } from './connections';
import type { Keys } from './signer';
import type { Template } from './template';

/** The parameters that are known here, each with its header if it is sent as one. */
const PARAMETERS: Readonly<Partial<Record<keyof DataInput, string | null>>> = {
  ACL: 'x-amz-acl',
  AnnotationDirective: 'x-amz-object-annotation-directive',
  Body: null,
  Bucket: null,
  CacheControl: 'cache-control',
  ChecksumAlgorithm: 'x-amz-checksum-algorithm',
  ChecksumCRC32: 'x-amz-checksum-crc32',
  ContentDisposition: 'content-disposition',
  ContentEncoding: 'content-encoding',
  ContentLanguage: 'content-language',
  ContentType: 'content-type',
  CopySource: 'x-amz-copy-source',
  CopySourceIfMatch: 'x-amz-copy-source-if-match',
  CopySourceRange: 'x-amz-copy-source-range',
  IfMatch: 'if-match',
  IfNoneMatch: 'if-none-match',
  Key: null,
  Metadata: null,
  MetadataDirective: 'x-amz-metadata-directive',
  PartNumber: null,
  ServerSideEncryption: 'x-amz-server-side-encryption',
  SSEKMSKeyId: 'x-amz-server-side-encryption-aws-kms-key-id',
  StorageClass: 'x-amz-storage-class',
  Tagging: 'x-amz-tagging',
  TaggingDirective: 'x-amz-tagging-directive',
  UploadId: null,
  WebsiteRedirectLocation: 'x-amz-website-redirect-location',
};

/** Anything else could end a header's name early. */
const SAFE_NAME = /^[\w.!#$%&'*+^`|~-]+$/;
const NEEDS_NO_ESCAPE = /^[\w./~-]+$/;

const PAYLOAD_HASH = 'x-amz-content-sha256';
const CHECKSUM = 'x-amz-checksum-crc32';

/** The request as the SDK would sign it. Nothing if the input holds a stream, or anything else unusual. */
export function buildRequest(
  template: Template,
  input: DataInput,
  keys: Keys,
  now: number,
): LeanRequest | undefined {
  const { Key, Body, CopySource, ChecksumAlgorithm, UploadId, PartNumber } = input;
  const { protocol, hostname, port, folder, operation, signer } = template;
  const body = typeof Body === 'string' ? Buffer.from(Body) : Buffer.isBuffer(Body) ? Body : undefined;
  const isPart = operation.startsWith('UploadPart');
  const hasContent = operation.includes('Copy') ? CopySource : body && !ChecksumAlgorithm;
  const headers = headersOf(template, input);
  if (!Key || !headers || !hasContent || (isPart && !(UploadId && PartNumber))) return undefined;
  if (!isSendable(keys.accessKeyId) || !isSendable(keys.sessionToken ?? '')) return undefined;
  if (body) describeBody(headers, body, input);

  const path = folder + (NEEDS_NO_ESCAPE.test(Key) ? Key : escapeUriPath(Key));
  const part = isPart ? `partNumber=${PartNumber ?? ''}&uploadId=${escapeUri(UploadId ?? '')}&` : '';
  const query = `${part}x-id=${operation}`;
  signer.sign(path, query, headers, keys, now);
  return { method: 'PUT', protocol, hostname, port, path: `${path}?${query}`, headers, body };
}

function headersOf(template: Template, input: DataInput): Record<string, string> | undefined {
  const headers: Record<string, string> = {};
  for (const [name, value] of template.headers) headers[name] = value;
  headers['amz-sdk-invocation-id'] = randomUUID();
  for (const name of Object.keys(input) as (keyof DataInput)[]) {
    const header = PARAMETERS[name];
    const value = input[name];
    if (value === undefined || header === null) continue;
    if (!header || typeof value !== 'string' || !value || !isSendable(value)) return undefined;
    headers[header] = value;
  }
  for (const [name, value] of Object.entries(input.Metadata ?? {})) {
    if (!SAFE_NAME.test(name) || !isSendable(value)) return undefined;
    headers[`x-amz-meta-${name.toLowerCase()}`] = value;
  }
  // Lambda finds loops of invocations by this.
  const traceId = template.isInLambda && process.env._X_AMZN_TRACE_ID;
  if (traceId && isSendable(traceId)) headers['x-amzn-trace-id'] = traceId;
  return headers;
}

/** The template shows which checks the SDK would put on the bytes. */
function describeBody(headers: Record<string, string>, body: Buffer, { ChecksumCRC32 }: DataInput): void {
  headers['content-length'] = String(body.length);
  if (CHECKSUM in headers) headers[CHECKSUM] = ChecksumCRC32 ?? encodeCrc32(crc32(body));
  if (headers[PAYLOAD_HASH] !== 'UNSIGNED-PAYLOAD') headers[PAYLOAD_HASH] = hash('sha256', body);
}
