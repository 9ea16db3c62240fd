import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

import { HeadObjectCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';

import { sendLean } from '../shared/lean';
import { ifFound, isConditionFailure } from '../shared/s3';
import type { Deadline } from './deadline';
import { type AnnouncedFile, noticeFor } from './late-files';
import { isRejectedKey } from './ops-bucket';
import { isAnothers, OWNER_METADATA } from './ownership';
import type { RecordSchema } from './schema';
import { labelOf, SCHEMA_METADATA, type SchemaLabel } from './stored-schema';

export interface Buckets {
  readonly raw: string;
  readonly ops: string;
  /** Where in the ops bucket a table is told of late files. Absent without a table. */
  readonly noticePrefix?: string;
  /** Another pipeline may read the same stream with this ops bucket. */
  readonly isShared?: boolean;
}

const DIGEST_METADATA = 'millrace-digest';

const compress = promisify(gzip);

/** Labels raw files with their schema. It outlives a batch, so that a long schema is stored once a process. */
export class Labeller {
  private readonly label: SchemaLabel;
  private stored?: Promise<unknown>;

  constructor(
    private readonly s3: S3Client,
    private readonly opsBucket: string,
    schema: RecordSchema,
  ) {
    this.label = labelOf(schema);
  }

  async metadata(deadline: Deadline): Promise<Record<string, string>> {
    const { text, document } = this.label;
    if (document) {
      // Not conditional: the key is the content's hash, and a conflict would not prove that it is there.
      const put = {
        Bucket: this.opsBucket,
        Key: document.key,
        Body: document.json,
        ContentType: 'application/json',
      };
      this.stored ??= sendLean(this.s3, new PutObjectCommand(put), deadline.forRequest()).catch(
        (error: unknown) => {
          this.stored = undefined;
          throw error;
        },
      );
      await this.stored;
    }
    return { [SCHEMA_METADATA]: text };
  }
}

/** Raw and rejected files. Each is written once, and says in its metadata which claim it fulfils. */
export class Files {
  constructor(
    private readonly s3: S3Client,
    private readonly buckets: Buckets,
    private readonly labeller: Labeller,
    private readonly deadline: Deadline,
  ) {}

  /** Must come before the files are created, so that no crash can hide one from the table. */
  async announce(files: readonly AnnouncedFile[]): Promise<void> {
    const { ops: Bucket, noticePrefix } = this.buckets;
    const notice = noticePrefix === undefined ? undefined : noticeFor(files, Date.now());
    if (!notice) return;
    const put = { Bucket, Key: `${noticePrefix ?? ''}${notice.name}`, Body: notice.json };
    await sendLean(this.s3, new PutObjectCommand(put), this.deadline.forRequest());
  }

  /** False when the key is taken or being taken, possibly by this very request's first try. */
  async create(key: string, content: Buffer, digest: string): Promise<boolean> {
    const label = isRejectedKey(key)
      ? { [OWNER_METADATA]: this.buckets.raw }
      : await this.labeller.metadata(this.deadline);
    const command = new PutObjectCommand({
      ...this.locate(key),
      Body: key.endsWith('.gz') ? await compress(content) : content,
      ContentType: contentTypeOf(key),
      Metadata: { [DIGEST_METADATA]: digest, ...label },
      IfNoneMatch: '*',
    });
    try {
      await sendLean(this.s3, command, this.deadline.forRequest());
      return true;
    } catch (error) {
      if (isConditionFailure(error)) return false;
      throw error;
    }
  }

  /** `undefined` while there is no file. Another pipeline's file takes the key, and fulfils no claim. */
  async digestAt(key: string): Promise<string | undefined> {
    const head = await ifFound(
      this.s3.send(new HeadObjectCommand(this.locate(key)), this.deadline.forRequest()),
    );
    if (!head) return undefined;
    const { [DIGEST_METADATA]: digest = '', [OWNER_METADATA]: owner } = head.Metadata ?? {};
    return isAnothers(owner, this.buckets.raw) ? '' : digest;
  }

  private locate(key: string): { Bucket: string; Key: string } {
    return { Bucket: isRejectedKey(key) ? this.buckets.ops : this.buckets.raw, Key: key };
  }
}

function contentTypeOf(key: string): string {
  if (key.endsWith('.gz')) return 'application/gzip';
  return key.endsWith('.txt') ? 'text/plain; charset=utf-8' : 'application/x-ndjson';
}
