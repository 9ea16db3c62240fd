import { hash, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';

import type { S3Client } from '@aws-sdk/client-s3';
import { escapeUriPath, HttpRequest } from '@smithy/core/protocols';

import { encodeCrc32 } from '../crc32';
import type { DataInput } from './commands';
import type { Template } from './template';

const HEADERS: Readonly<Partial<Record<keyof DataInput, string>>> = {
  ACL: 'x-amz-acl',
  AnnotationDirective: 'x-amz-object-annotation-directive',
  CacheControl: 'cache-control',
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
  MetadataDirective: 'x-amz-metadata-directive',
  ServerSideEncryption: 'x-amz-server-side-encryption',
  SSEKMSKeyId: 'x-amz-server-side-encryption-aws-kms-key-id',
  StorageClass: 'x-amz-storage-class',
  Tagging: 'x-amz-tagging',
  TaggingDirective: 'x-amz-tagging-directive',
  WebsiteRedirectLocation: 'x-amz-website-redirect-location',
};

const PAYLOAD_HASH = 'x-amz-content-sha256';
const CHECKSUM = 'x-amz-checksum-crc32';

/** The signed request. Nothing if the input holds a stream, or a parameter that is not known here. */
export async function buildRequest(
  { config }: S3Client,
  template: Template,
  input: DataInput,
): Promise<HttpRequest | undefined> {
  const { Key, Body, UploadId, PartNumber } = input;
  const { protocol, hostname, port, folder, signer, signingRegion } = template;
  const isPart = 'uploadId' in template.query;
  const body = typeof Body === 'string' ? Buffer.from(Body) : Body;
  const hasContent = 'x-amz-copy-source' in template.headers ? input.CopySource : Buffer.isBuffer(body);
  const headers = headersOf(template, input);
  if (!Key || !headers || !hasContent || (isPart && !(UploadId && PartNumber))) return undefined;
  if (Buffer.isBuffer(body)) describeBody(headers, body, input);

  const query = { ...template.query, ...(isPart && { uploadId: UploadId, partNumber: String(PartNumber) }) };
  const path = folder + escapeUriPath(Key);
  const request = new HttpRequest({ method: 'PUT', protocol, hostname, port, path, query, headers, body });
  const signingDate = new Date(Date.now() + config.systemClockOffset);
  return (await signer.sign(request, { signingRegion, signingDate })) as HttpRequest;
}

function headersOf(template: Template, input: DataInput): Record<string, string> | undefined {
  const headers: Record<string, string> = { ...template.headers, 'amz-sdk-invocation-id': randomUUID() };
  for (const name of Object.keys(input) as (keyof DataInput)[]) {
    const [header, value] = [HEADERS[name], input[name]];
    if (value === undefined || /^(Bucket|Key|Body|UploadId|PartNumber|Metadata)$/.test(name)) continue;
    if (header && typeof value === 'string') headers[header] = value;
    else if (name === 'ChecksumAlgorithm' && input.CopySource)
      headers['x-amz-checksum-algorithm'] = value as string;
    else return undefined;
  }
  for (const [name, value] of Object.entries(input.Metadata ?? {}))
    headers[`x-amz-meta-${name.toLowerCase()}`] = value;
  // Lambda finds loops of invocations by this.
  const { AWS_LAMBDA_FUNCTION_NAME, _X_AMZN_TRACE_ID } = process.env;
  if (AWS_LAMBDA_FUNCTION_NAME && _X_AMZN_TRACE_ID) headers['x-amzn-trace-id'] = _X_AMZN_TRACE_ID;
  return headers;
}

/** The template shows which checks the SDK would put on the bytes. */
function describeBody(headers: Record<string, string>, body: Buffer, { ChecksumCRC32 }: DataInput): void {
  headers['content-length'] = String(body.length);
  if (CHECKSUM in headers) headers[CHECKSUM] = ChecksumCRC32 ?? encodeCrc32(crc32(body));
  if (headers[PAYLOAD_HASH] !== 'UNSIGNED-PAYLOAD') headers[PAYLOAD_HASH] = hash('sha256', body);
}
