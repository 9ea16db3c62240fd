import type { Readable } from 'node:stream';

import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';

import { codeOf, statusOf } from '../../shared/errors';
import { ifFound, isConditionFailure, listObjects } from '../../shared/s3';
import { MAX_TDF_BYTES } from '../tdf/text';
import { compareKeys } from '../tree/key-order';
import { type Folder, keyIn } from './folders';

/** One version of an object. */
export interface Version {
  readonly key: string;
  readonly etag: string;
  readonly size: number;
  /** Epoch milliseconds, in whole seconds. */
  readonly modified: number;
}

export interface Loaded extends Version {
  readonly bytes: Buffer;
}

/** Without bytes when it is too large, archived or not ours to read. */
export type Found = Version & { readonly bytes?: Buffer };

export interface Listed extends Version {
  readonly name: string;
}

/** Some of a folder's TDFs, neighbours by name, oldest first. */
export interface Stretch {
  readonly tdfs: Listed[];
  /** The last name that was looked at, if the limit left others out. */
  readonly cutAt?: string;
}

interface Bounds {
  readonly namePrefix?: string;
  readonly after?: string;
  readonly upTo?: string;
  /** Keys to look at, folder markers included. */
  readonly most?: number;
}

/** The requests on the transfer bucket. Users change it at any moment, so every write and delete is conditional. */
export class TransferBucket {
  constructor(
    readonly s3: S3Client,
    readonly name: string,
  ) {}

  /** Oldest first, and without the markers that the console makes for folders. */
  async list(folder: Folder, namePrefix = ''): Promise<Listed[]> {
    return (await this.listStretch(folder, { namePrefix })).tdfs;
  }

  async listStretch(
    folder: Folder,
    { namePrefix = '', after, upTo, most = Infinity }: Bounds,
  ): Promise<Stretch> {
    const startAfter = after === undefined ? undefined : keyIn(folder, after);
    const tdfs: Listed[] = [];
    const oldestFirst = (): Listed[] => tdfs.sort((a, b) => a.modified - b.modified);
    let [seen, last] = [0, ''];
    for await (const object of listObjects(this.s3, this.name, keyIn(folder, namePrefix), startAfter)) {
      const { Key, ETag, Size, LastModified } = object;
      const name = Key.slice(keyIn(folder, '').length);
      if (upTo !== undefined && compareKeys(name, upTo) > 0) break;
      if (++seen > most) return { tdfs: oldestFirst(), cutAt: last };
      last = name;
      if (!Key.endsWith('/'))
        tdfs.push({ ...versionOf(Key, { ETag, ContentLength: Size, LastModified }), name });
    }
    return { tdfs: oldestFirst() };
  }

  async head(key: string): Promise<Version | undefined> {
    const head = await ifFound(this.s3.send(new HeadObjectCommand({ Bucket: this.name, Key: key })));
    return head && versionOf(key, head);
  }

  /** For the objects that only we write. */
  async get(key: string): Promise<Loaded | undefined> {
    return (await this.download(key, Infinity)) as Loaded | undefined;
  }

  /** For the folders, where a key can hold anything. What is `known` already is not fetched again. */
  async find(key: string, { known, maxBytes = MAX_TDF_BYTES }: FindOptions = {}): Promise<Found | undefined> {
    const version = await this.head(key);
    if (!version || version.size > maxBytes) return version;
    if (known?.etag === version.etag) return { ...known, ...version };
    return this.fetch(key, maxBytes);
  }

  /** As `find`, but in one request, for a key that is expected to hold a TDF. */
  async fetch(key: string, maxBytes = MAX_TDF_BYTES): Promise<Found | undefined> {
    try {
      return await this.download(key, maxBytes);
    } catch (error) {
      if (statusOf(error) === 403) return this.head(key);
      throw error;
    }
  }

  /**
   * Replaces the version `over`, or creates the key, and gives the new ETag. Without one the condition failed,
   * perhaps against this very write after a lost reply: look again.
   */
  async write(key: string, bytes: Buffer, over?: { readonly etag: string }): Promise<string | undefined> {
    const condition = over ? { IfMatch: over.etag } : { IfNoneMatch: '*' };
    const object = { Bucket: this.name, Key: key, Body: bytes, ContentType: 'text/plain' };
    return (await unlessOvertaken(this.s3.send(new PutObjectCommand({ ...object, ...condition }))))?.ETag;
  }

  /** Deletes this version, and leaves any other. */
  async remove({ key, etag }: Pick<Version, 'key' | 'etag'>): Promise<void> {
    const command = new DeleteObjectCommand({ Bucket: this.name, Key: key, IfMatch: etag });
    try {
      await ifFound(this.s3.send(command));
    } catch (error) {
      // A 409 only says that another request was under way, so the version may still be there.
      if (statusOf(error) !== 412) throw error;
    }
  }

  private async download(key: string, maxBytes: number): Promise<Found | undefined> {
    const object = await ifFound(this.s3.send(new GetObjectCommand({ Bucket: this.name, Key: key })));
    if (!object?.Body) return undefined;
    const version = versionOf(key, object);
    if (version.size <= maxBytes)
      return { ...version, bytes: Buffer.from(await object.Body.transformToByteArray()) };
    (object.Body as Readable).destroy();
    return version;
  }
}

interface FindOptions {
  readonly known?: Found;
  readonly maxBytes?: number;
}

async function unlessOvertaken<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isConditionFailure(error) || codeOf(error) === 'NoSuchKey') return undefined;
    throw error;
  }
}

function versionOf(
  key: string,
  head: { ETag?: string; ContentLength?: number; LastModified?: Date },
): Version {
  const seconds = Math.floor((head.LastModified?.getTime() ?? 0) / 1000);
  return { key, etag: head.ETag ?? '', size: head.ContentLength ?? 0, modified: seconds * 1000 };
}
