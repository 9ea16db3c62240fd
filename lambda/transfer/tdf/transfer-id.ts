import { hash, randomUUID } from 'node:crypto';

import { unsignedUrl } from '../url-secrets';
import type { TransferRequest } from './request';

/** The user metadata in which a target carries the id of the transfer that wrote it. */
export const TRANSFER_MARK = 'millrace-transfer';

/** Users may not set metadata whose name begins so. */
export const OWN_METADATA_PREFIX = 'millrace-';

/** What the mark takes of S3's allowance for metadata. */
export const MARK_BYTES = 42;

/** Covers everything that shapes the object, so that a TDF edited to ask for another one resumes nothing. */
function digestOf(request: TransferRequest): string {
  const { source, destination, storageClass, contentType } = request;
  const place =
    source.kind === 's3'
      ? [source.bucket, source.key]
      : source.kind === 'url'
        ? unsignedUrl(source.url)
        : source.path;
  const facts = [source.kind, place, destination.bucket, destination.key, storageClass, contentType];
  const { encryption, kmsKey, acl, tags, metadata, cacheControl, requesterPays, tree } = request;
  const options = [encryption, kmsKey, acl, tags, metadata, cacheControl, requesterPays || undefined, tree];
  // Left out when none is set, so that an upload begun by a release without them still resumes.
  const covered = options.some((option) => option !== undefined) ? [...facts, ...options] : facts;
  return hash('sha256', JSON.stringify(covered)).slice(0, 12);
}

export function newTransferId(request: TransferRequest): string {
  return `${digestOf(request)}-${randomUUID().slice(-12)}`;
}

export function isTransferOf(request: TransferRequest, id: string): boolean {
  return /^(\w+)-[0-9a-f]{12}$/.exec(id)?.[1] === digestOf(request);
}
