import type { Access } from '../access';
import type { Failure } from '../failures';
import type { TransferSettings } from '../settings';
import type { Attributes, Pin, ReadSource, Source } from '../sources/source';
import type { SourceHeader } from '../sources/source-headers';
import type { AttemptStart, Checksum } from '../tdf/report';
import type { TransferRequest } from '../tdf/request';
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import type { BufferPool } from './buffer-pool';
import type { Target } from './target';

export interface EngineOptions {
  readonly settings: TransferSettings;
  /** Nobody has chosen `threadsAtOnce`, so a tree's small objects get as many threads as pay. */
  readonly adaptsThreads?: boolean;
  readonly access: Access;
  readonly sourceHeaders?: readonly SourceHeader[];
  /** Absent in the cloud, which has no user's disk. */
  readonly openDisk?: (path: string) => ReadSource;
  /** For requests that are not kept as a TDF, which cannot spell every file name. */
  readonly readRequest?: (text: Uint8Array) => TransferRequest;
  /** Tries and attempts that fail for an outage of the network are not counted. */
  readonly waitsOutOutages?: boolean;
  /** Bytes a second that all of this engine's transfers may send together. Copies inside S3 send none. */
  readonly maxBandwidth?: number;
  readonly s3?: S3ClientConfig;
  readonly timings?: Partial<Timings>;
}

export interface Timings {
  /** Silence on a connection before its request is given up. */
  readonly idleTimeoutMs: number;
  /** The wait before a part's second try. It doubles from there. */
  readonly firstBackoffMs: number;
  /** How often part lines are written to the TDF. */
  readonly reportIntervalMs: number;
}

/** The engine's whole view of the folders: the one TDF that it works on, wherever that is kept. */
export interface ActiveTdf {
  read(): Promise<Uint8Array>;
  /** Adds report lines with `appendLines`, and resolves once they would survive a crash. */
  append(lines: readonly string[]): Promise<void>;
  /** Planning only reads until this resolves, and gives up if it rejects. */
  readonly confirmed?: Promise<void>;
}

/** One attempt's decisions. Plain JSON, a few hundred bytes for a multipart upload, and free of URL secrets. */
export interface Plan extends AttemptStart {
  /** Marks the target, and stays the same across the attempts that share an upload. */
  readonly id: string;
  /**
   * - `parts`: ranges of the source, side by side, in as many lanes as the caller likes.
   * - `single`: one request. Like the rest, it has one lane.
   * - `stream`: one pass over a source without ranges.
   * - `landed`: an earlier attempt wrote the target and was cut off before it could say so. The value
   *   keeps its spelling for executions that outlast an upgrade.
   */
  readonly mode: 'parts' | 'single' | 'stream' | 'landed';
  readonly pin: Pin;
  readonly partSize: number;
  readonly partCount?: number;
  readonly uploadId?: string;
  /** Parts that S3 held when the attempt began. */
  readonly found: number;
  /** Only where the lane itself creates the object or the upload. */
  readonly attributes?: Attributes;
}

/** Lane `index` of `count` moves the parts `index + 1`, `index + 1 + count`, and so on. */
export interface Lane {
  readonly index: number;
  readonly count: number;
  readonly threads: number;
  /** From the result with which the lane last stopped. */
  readonly cursor?: Cursor;
}

export interface Cursor {
  /** The first part that the lane has not begun. */
  readonly next: number;
  /** Parts begun and not settled, at most one a thread. */
  readonly unsettled: readonly PartTries[];
  /** The first failure so far. */
  readonly failure?: Failure;
}

export interface PartTries {
  readonly number: number;
  readonly failedTries: number;
}

/** The target as this transfer wrote it. */
export interface WrittenObject {
  readonly size: number;
  readonly checksum?: Checksum;
}

export interface LaneResult {
  /** Present when the lane was stopped with work left. */
  readonly cursor?: Cursor;
  readonly failure?: Failure;
  /** The object, if this lane wrote it. The key keeps its spelling for executions that outlast an upgrade. */
  readonly landing?: WrittenObject;
}

export interface Control {
  /** Start no more parts, and let those in flight finish. */
  readonly stop?: AbortSignal;
  /** Cut off the parts in flight too, which counts as a failed try at each. */
  readonly abort?: AbortSignal;
  /** The source cannot be read again, so the first part that fails for good ends the lane. */
  readonly isOnlyPass?: boolean;
  /** For threads shared among transfers: waits for one, and gives the function that frees it. */
  readonly takeThread?: () => Promise<() => void>;
  /** The bytes of this lane that S3 holds, and the whole source's size. */
  readonly onProgress?: (doneBytes: number, totalBytes: number | undefined) => void;
}

export type Outcome =
  | { readonly status: 'succeeded' | 'stopped' }
  | { readonly status: 'failed'; readonly failure: Failure; readonly retry: boolean };

/** A TDF opened for one step of the work. */
export interface Job {
  readonly tdf: ActiveTdf;
  /** As read when the step began. */
  readonly text: Uint8Array;
  readonly request: TransferRequest;
  readonly source: Source;
  readonly target: Target;
  readonly settings: TransferSettings;
  readonly timings: Timings;
  readonly waitsOutOutages: boolean;
  readonly buffers: BufferPool;
}
