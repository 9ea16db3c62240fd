import { createHash, randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';

import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2Request,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';

import { sendLean } from '../shared/lean';
import { ifFound } from '../shared/s3';
import type { Deadline } from './deadline';
import { idOf } from './events';
import type { Buckets } from './files';
import { isRejectedKey, RECEIPTS_PREFIX } from './ops-bucket';
import { isAnothers } from './ownership';
import type { Shard } from './user-records';
import type { PlannedFile } from './plan';
import { overlaps, type Range, receiptName, resumeAfter } from './receipt-keys';

/** An intent to write these events to this key. It came true if the file there carries this digest. */
export interface Claim {
  readonly key: string;
  readonly digest: string;
  readonly events: readonly string[];
}

export interface StoredClaim extends Claim {
  /**
   * A rejection that may be another pipeline's, as its receipt names no owner and the ops bucket is shared.
   * A claim on a raw file is never in doubt: it can come true only in our own raw bucket.
   */
  readonly isInDoubt: boolean;
}

/** The first release's consumer runs beside this one during a deploy. It must find these, and their `files`. */
interface Receipt {
  readonly version: 1 | 2;
  /** Since version 2. */
  readonly owner?: string;
  readonly files: readonly Claim[];
}

/** Enough for a fresh batch to need one page, and little to throw away when a replay jumps ahead. */
const PAGE_SIZE = 250;

export function claimOf({ key, events }: PlannedFile): Claim {
  const ids = events.map(idOf);
  return { key, digest: digestOf(ids), events: ids };
}

function digestOf(lines: readonly string[]): string {
  return createHash('sha256').update(lines.join('\n')).digest('hex').slice(0, 32);
}

type ListingStart = Pick<ListObjectsV2Request, 'StartAfter' | 'ContinuationToken'>;

/** One shard's receipts, by name. */
export class Receipts {
  private readonly prefix: string;

  constructor(
    private readonly s3: S3Client,
    private readonly buckets: Buckets,
    { stream, shardId }: Shard,
    private readonly deadline: Deadline,
  ) {
    this.prefix = `${RECEIPTS_PREFIX}${stream}/${shardId}/`;
  }

  /** Writes a receipt that nobody else relies on, so that its writer may withdraw it. */
  putOwn(range: Range, claims: readonly Claim[]): Promise<string> {
    return this.put(receiptName(range, randomUUID()), claims);
  }

  /** Writes a receipt named after its content, so that an outage's thousands of retries leave only one. */
  async putShared(range: Range, claims: readonly Claim[]): Promise<void> {
    const content = [this.buckets.raw, ...claims.flatMap(({ key, digest }) => [key, digest])];
    await this.put(receiptName(range, digestOf(content)), claims);
  }

  async withdraw(name: string): Promise<void> {
    await this.s3.send(new DeleteObjectCommand(this.locate(name)), this.deadline.forRequest());
  }

  async overlapping(range: Range): Promise<string[]> {
    const found: string[] = [];
    let from: ListingStart = { StartAfter: this.prefix + range.first };
    for (;;) {
      const command = new ListObjectsV2Command({
        Bucket: this.buckets.ops,
        Prefix: this.prefix,
        MaxKeys: PAGE_SIZE,
        ...from,
      });
      const page = await this.s3.send(command, this.deadline.forRequest());
      const names = (page.Contents ?? []).map(({ Key = '' }) => Key.slice(this.prefix.length));
      found.push(...names.filter((name) => overlaps(name, range)));
      if (!page.IsTruncated) return found;
      // Among the delete markers of a versioned bucket, a page can be empty and still not the last.
      const last = names.at(-1);
      from = last
        ? { StartAfter: this.prefix + resumeAfter(last, range) }
        : { ContinuationToken: page.NextContinuationToken };
    }
  }

  /** A receipt claims nothing if it is another pipeline's, or was withdrawn since it was listed. */
  async read(name: string): Promise<StoredClaim[]> {
    const command = new GetObjectCommand(this.locate(name));
    const object = await ifFound(this.s3.send(command, this.deadline.forRequest()));
    if (!object?.Body) return [];
    const json = gunzipSync(await object.Body.transformToByteArray()).toString();
    const { owner, files } = JSON.parse(json) as Receipt;
    const { raw, isShared = false } = this.buckets;
    if (isAnothers(owner, raw)) return [];
    const mayBeAnothers = isShared && owner === undefined;
    return files.map((claim) => ({ ...claim, isInDoubt: mayBeAnothers && isRejectedKey(claim.key) }));
  }

  private async put(name: string, files: readonly Claim[]): Promise<string> {
    const receipt: Receipt = { version: 2, owner: this.buckets.raw, files };
    const Body = gzipSync(JSON.stringify(receipt), { level: 1 });
    const command = new PutObjectCommand({ ...this.locate(name), Body, ContentType: 'application/gzip' });
    await sendLean(this.s3, command, this.deadline.forRequest());
    return name;
  }

  private locate(name: string): { Bucket: string; Key: string } {
    return { Bucket: this.buckets.ops, Key: this.prefix + name };
  }
}
