import { CopyObjectCommand, HeadObjectCommand, type HeadObjectCommandOutput } from '@aws-sdk/client-s3';

import { sendLean } from '../../shared/lean';
import type { ObjectLocation } from '../../shared/s3';
import type { TransferEngine } from '../engine';
import { choosePartSize } from '../engine/part-sizes';
import { copySourceOf, ETAG_MARK, etagMarkOf, type S3Location } from '../sources/s3-source';
import type { SourceLocation, TransferRequest } from '../tdf/request';
import type { KeyRange } from './key-order';
import { Listing } from './listing';
import type { ListedEntry, QuickCopy, TreeSource } from './types';

const CHECKSUMS = [
  'ChecksumCRC64NVME',
  'ChecksumCRC32',
  'ChecksumCRC32C',
  'ChecksumSHA1',
  'ChecksumSHA256',
] as const;

/** CopyObject's limit, read as decimal to be safe. */
const MAX_COPY_BYTES = 5e9;

/** A listing does not show a redirect, and asking after every object would double a tree's requests. */
const REDIRECT_CAVEAT = '// A website redirect on a small object that is not empty is not copied.';

/** The report lines that say what the one-request copies of this request may lack. */
export function caveatLines(request: TransferRequest): string[] {
  return request.source.kind === 's3' && isPlainCopy(request) ? [REDIRECT_CAVEAT] : [];
}

function isPlainCopy({ deleteSource, contentType, cacheControl, metadata, tags }: TransferRequest): boolean {
  return !deleteSource && (contentType ?? cacheControl ?? metadata ?? tags) === undefined;
}

/** The objects under a prefix. */
export class S3Tree implements TreeSource<ListedEntry> {
  private readonly listing: Listing;
  /** Nothing could show whether these had changed. The engine's mark on their copies will, next time. */
  private readonly inDoubt = new WeakSet<ListedEntry>();

  constructor(
    private readonly engine: TransferEngine,
    private readonly prefix: ObjectLocation,
    private readonly request: TransferRequest,
  ) {
    engine.options.access.checkSource(prefix);
    this.listing = new Listing(engine.buckets.for(request), prefix);
  }

  list(range: KeyRange): AsyncIterable<ListedEntry> {
    return this.listing.list(range);
  }

  find(name: string): Promise<ListedEntry | undefined> {
    return this.listing.find(name);
  }

  locate(name: string): SourceLocation & S3Location {
    return { kind: 's3', bucket: this.prefix.bucket, key: this.prefix.key + name, marksTarget: true };
  }

  /** Dates prove nothing: an object in parts is dated from when its upload began, perhaps before the last copy. */
  async isUnchanged(entry: ListedEntry, target: ListedEntry): Promise<boolean> {
    if (entry.version !== '' && entry.version === target.version) return true;
    // The same bytes have another ETag when they are in other parts, or under a KMS key.
    const { bucket, key } = this.request.destination;
    const copy = await this.head({ bucket, key: key + entry.name });
    if (copy.Metadata?.[ETAG_MARK] === etagMarkOf(entry.version, entry.size)) return true;
    const original = await this.head(this.locate(entry.name));
    const shared = CHECKSUMS.filter((name) => original[name] && copy[name]);
    if (shared.length === 0 || original.ChecksumType !== copy.ChecksumType) this.inDoubt.add(entry);
    return shared.length > 0 && shared.every((name) => original[name] === copy[name]);
  }

  quickCopy(entry: ListedEntry, request: TransferRequest): QuickCopy | undefined {
    return this.needsOnlyACopy(entry) ? (signal) => this.copy(entry, request, signal) : undefined;
  }

  /** One request, pinned to the listing's ETag, in which S3 carries over the headers, metadata and tags. */
  private async copy(
    entry: ListedEntry,
    request: TransferRequest,
    abortSignal: AbortSignal,
  ): ReturnType<QuickCopy> {
    // An object that exists only to redirect is empty.
    if (entry.size === 0 && (await this.head(this.locate(entry.name))).WebsiteRedirectLocation)
      throw new Error('CopyObject would drop the website redirect.');
    const { destination } = request;
    const { retryingClient } = await this.engine.buckets.for(this.request).clientsFor(destination.bucket);
    const command = new CopyObjectCommand({
      Bucket: destination.bucket,
      Key: destination.key,
      CopySource: copySourceOf(this.locate(entry.name)),
      CopySourceIfMatch: entry.version,
      IfNoneMatch: request.overwrite ? undefined : '*',
      StorageClass: request.storageClass,
      ServerSideEncryption: request.encryption,
      SSEKMSKeyId: request.kmsKey,
      ACL: request.acl,
      AnnotationDirective: 'EXCLUDE',
    });
    return sendLean(retryingClient, command, { abortSignal });
  }

  private needsOnlyACopy(entry: ListedEntry): boolean {
    const partSize = choosePartSize({ ranges: true }, this.engine.options.settings.partSizeBytes);
    return (
      isPlainCopy(this.request) &&
      entry.size <= Math.min(partSize, MAX_COPY_BYTES) &&
      // A copy would not keep the ETag of an object in parts, and so needs the mark.
      /^[^-]+$/.test(entry.version) &&
      !this.inDoubt.has(entry)
    );
  }

  private async head({ bucket, key }: ObjectLocation): Promise<HeadObjectCommandOutput> {
    const { retryingClient } = await this.engine.buckets.for(this.request).clientsFor(bucket);
    return retryingClient.send(new HeadObjectCommand({ Bucket: bucket, Key: key, ChecksumMode: 'ENABLED' }));
  }
}
