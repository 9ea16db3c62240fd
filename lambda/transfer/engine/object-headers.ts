import type { PutObjectRequest } from '@aws-sdk/client-s3';

import type { Attributes } from '../sources/source';
import type { Pairs, TransferRequest } from '../tdf/request';
import { OWN_METADATA_PREFIX, TRANSFER_MARK } from '../tdf/transfer-id';
import { urlMarkOf } from './url-owner';

/**
 * What PutObject, CopyObject and CreateMultipartUpload say of the new object: what the request gives, and else
 * what the source has. Parts inherit all of it from their upload, and S3 refuses an encryption header on them.
 */
export function objectHeaders(
  request: TransferRequest,
  id: string,
  attributes: Attributes,
): Omit<PutObjectRequest, 'Body'> {
  const expires = attributes.ExpiresString ? new Date(attributes.ExpiresString) : undefined;
  const kept = request.metadata ? ownMetadataIn(attributes) : attributes.Metadata;
  return {
    Bucket: request.destination.bucket,
    Key: request.destination.key,
    ContentDisposition: attributes.ContentDisposition,
    ContentEncoding: attributes.ContentEncoding,
    ContentLanguage: attributes.ContentLanguage,
    WebsiteRedirectLocation: attributes.WebsiteRedirectLocation,
    Expires: Number.isNaN(expires?.getTime()) ? undefined : expires,
    ContentType: request.contentType ?? attributes.ContentType,
    CacheControl: request.cacheControl ?? attributes.CacheControl,
    StorageClass: request.storageClass,
    ServerSideEncryption: request.encryption,
    SSEKMSKeyId: request.kmsKey,
    ACL: request.acl,
    Tagging: request.tags ? taggingOf(request.tags) : attributes.Tagging,
    Metadata: { ...kept, ...request.metadata, ...urlMarkOf(request), [TRANSFER_MARK]: id },
  };
}

function ownMetadataIn({ Metadata = {} }: Attributes): Pairs {
  return Object.fromEntries(
    Object.entries(Metadata).filter(([name]) => name.startsWith(OWN_METADATA_PREFIX)),
  );
}

function taggingOf(tags: Pairs): string | undefined {
  const pairs = Object.entries(tags).map((pair) => pair.map(encodeURIComponent).join('='));
  return pairs.length > 0 ? pairs.join('&') : undefined;
}
