import {
  DeleteObjectCommand,
  GetObjectTaggingCommand,
  HeadObjectCommand,
  type HeadObjectCommandOutput,
} from '@aws-sdk/client-s3';

import { statusOf } from '../../shared/errors';
import { ifFound, type ObjectLocation } from '../../shared/s3';
import type { Buckets } from '../buckets';
import { fullCrc32 } from '../../shared/crc32';
import { isSendable } from '../../shared/text';
import { TRANSFER_MARK } from '../tdf/transfer-id';
import { SourceMissingError, TransferError } from '../failures';
import { s3Uri, type TransferRequest } from '../tdf/request';
import type { Attributes, CopiedSource, Pin, Pinned } from './source';

const KEPT_HEADERS = [
  'CacheControl',
  'ContentDisposition',
  'ContentEncoding',
  'ContentLanguage',
  'ContentType',
  'ExpiresString',
  'WebsiteRedirectLocation',
] as const;

/** The user metadata in which the copy of a tree's object names its original, whose ETag it may not share. */
export const ETAG_MARK = 'millrace-etag';

export interface S3Location extends ObjectLocation {
  /** Whether the target gets the ETag mark. */
  readonly marksTarget?: boolean;
}

export function etagMarkOf(etag: string, size: number): string {
  return `${etag.replaceAll('"', '')}/${size}`;
}

export function copySourceOf({ bucket, key }: ObjectLocation): string {
  return [bucket, ...key.split('/')].map(encodeURIComponent).join('/');
}

export class S3Source implements CopiedSource {
  readonly name: string;
  private readonly object: { Bucket: string; Key: string };

  constructor(
    private readonly location: S3Location,
    private readonly buckets: Buckets,
    private readonly request: Pick<TransferRequest, 'deleteSource' | 'tags' | 'metadata'>,
  ) {
    this.name = s3Uri(location);
    this.object = { Bucket: location.bucket, Key: location.key };
  }

  async pin(): Promise<Pinned> {
    const head = await this.head();
    if (!head) throw new SourceMissingError(this.name);
    if (isArchived(head)) {
      throw new TransferError('permanent', `${this.name} is archived.`, 'archived');
    }
    const versionId = await this.readableVersion(versionIdOf(head));
    const tags = this.request.tags ? [] : await unlessDenied(this.tags(versionId), [403, 501]);
    const { headers, unsendable } = headersOf(head);
    const hidden = this.hiddenMetadata(head);
    const mark = this.location.marksTarget && {
      [ETAG_MARK]: etagMarkOf(head.ETag ?? '', head.ContentLength ?? 0),
    };
    return {
      pin: {
        version: versionOf(head),
        size: head.ContentLength,
        ranges: true,
        crc32: fullCrc32(head),
        validators: { etag: head.ETag, versionId },
        ...(hidden.length > 0 && { mustStay: true }),
        note: this.noteLosses(hidden, [
          ...(tags ? [] : ['its tags, which may not be read']),
          ...unsendable.map((name) => `its ${name}, which is not ASCII`),
        ]),
      },
      attributes: {
        ...headers,
        Metadata: { ...head.Metadata, ...mark },
        Tagging: tags?.join('&') || undefined,
      },
    };
  }

  copyParameters({ validators }: Pin): { CopySource: string; CopySourceIfMatch?: string } {
    const path = copySourceOf(this.location);
    const version = validators?.versionId ? `?versionId=${encodeURIComponent(validators.versionId)}` : '';
    return { CopySource: path + version, CopySourceIfMatch: validators?.etag };
  }

  async remove(pin: Pin, transferId: string): Promise<boolean> {
    const head = await this.head();
    if (!head) return true;
    // With this transfer's mark it is the target itself, under another name such as an access point's alias.
    if (versionOf(head) !== pin.version || head.Metadata?.[TRANSFER_MARK] === transferId) return false;
    // A plan that was made after a crash, or by an earlier release, does not know.
    const hidden = this.hiddenMetadata(head);
    if (hidden.length > 0) throw new TransferError('permanent', this.describeLosses(hidden));
    const { retryingClient } = await this.buckets.clientsFor(this.object.Bucket);
    try {
      // No version id: in a versioned bucket this leaves a delete marker, as any other delete would.
      await ifFound(retryingClient.send(new DeleteObjectCommand({ ...this.object, IfMatch: head.ETag })));
      return true;
    } catch (error) {
      if (statusOf(error) === 412) return false;
      throw error;
    }
  }

  private async head(): Promise<HeadObjectCommandOutput | undefined> {
    const { retryingClient } = await this.buckets.clientsFor(this.object.Bucket);
    try {
      return await ifFound(
        retryingClient.send(new HeadObjectCommand({ ...this.object, ChecksumMode: 'ENABLED' })),
      );
    } catch (error) {
      if (statusOf(error) !== 403) throw error;
      throw new TransferError(
        'permanent',
        `Access to ${this.name} is denied, or it does not exist and its bucket may not be listed.`,
        'source-denied',
      );
    }
  }

  /** Public buckets often allow the current version only. The ETag still pins it. */
  private async readableVersion(VersionId: string | undefined): Promise<string | undefined> {
    if (VersionId === undefined) return undefined;
    const { retryingClient } = await this.buckets.clientsFor(this.object.Bucket);
    return (
      (await unlessDenied(retryingClient.send(new HeadObjectCommand({ ...this.object, VersionId })))) &&
      VersionId
    );
  }

  private async tags(VersionId: string | undefined): Promise<string[]> {
    const { retryingClient } = await this.buckets.clientsFor(this.object.Bucket);
    const { TagSet = [] } = await retryingClient.send(
      new GetObjectTaggingCommand({ ...this.object, VersionId }),
    );
    return TagSet.map(
      ({ Key = '', Value = '' }) => `${encodeURIComponent(Key)}=${encodeURIComponent(Value)}`,
    );
  }

  /** Entries that are no legal HTTP headers: S3 only counts them. They keep the source from being deleted. */
  private hiddenMetadata({ MissingMeta = 0 }: HeadObjectCommandOutput): string[] {
    return MissingMeta > 0 && !this.request.metadata
      ? [`${MissingMeta} of its metadata entries, which S3 cannot show`]
      : [];
  }

  private describeLosses(losses: readonly string[]): string {
    return `The target cannot get all that ${this.name} has: ${losses.join(', and ')}.`;
  }

  /** A copy can do without these, but a move would lose them for good. */
  private noteLosses(hidden: readonly string[], losses: readonly string[]): string | undefined {
    if (hidden.length + losses.length === 0) return undefined;
    const note = this.describeLosses([...hidden, ...losses]);
    if (!this.request.deleteSource || losses.length === 0) return note;
    throw new TransferError('permanent', `${note} Mend that, or do not ask to delete the source.`);
  }
}

async function unlessDenied<T>(request: Promise<T>, statuses = [403]): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (statuses.includes(statusOf(error) ?? 0)) return undefined;
    throw error;
  }
}

function headersOf(head: HeadObjectCommandOutput): { headers: Attributes; unsendable: string[] } {
  const unsendable = KEPT_HEADERS.filter((name) => !isSendable(head[name] ?? ''));
  const kept = KEPT_HEADERS.filter((name) => !unsendable.includes(name));
  return { headers: Object.fromEntries(kept.map((name) => [name, head[name]])), unsendable };
}

/** The id "null" belongs to whatever was last written without versioning, so it pins nothing. */
function versionIdOf({ VersionId }: HeadObjectCommandOutput): string | undefined {
  return VersionId === 'null' ? undefined : VersionId;
}

function versionOf(head: HeadObjectCommandOutput): string {
  const versionId = versionIdOf(head);
  const stamp = versionId
    ? `version ${versionId}`
    : `modified ${head.LastModified?.toISOString() ?? 'unknown'}`;
  return `ETag ${head.ETag ?? 'unknown'}, ${stamp}`;
}

function isArchived({ StorageClass, ArchiveStatus, Restore }: HeadObjectCommandOutput): boolean {
  const inArchive =
    StorageClass === 'GLACIER' || StorageClass === 'DEEP_ARCHIVE' || ArchiveStatus !== undefined;
  return inArchive && !Restore?.includes('ongoing-request="false"');
}
