import type { TransferEngine } from '../engine';
import type { Control } from '../engine/types';
import type { Failure } from '../failures';
import type { ReadSource } from '../sources/source';
import type { TreeTally } from '../tdf/report';
import type { SourceLocation, TransferRequest } from '../tdf/request';
import type { KeyRange } from './key-order';

/** One object of a tree. */
export interface Entry {
  /** What follows the prefix, in the source and in the target alike. */
  readonly name: string;
  readonly size: number;
  /** Differs between any two versions that the source can tell apart: for S3, the ETag. */
  readonly version: string;
}

/** Something in a tree that cannot be copied, and counts as a failure. */
export interface Problem {
  readonly name: string;
  readonly reason: string;
  /** It hides the entries whose names begin with its own, which ends in "/". A retry lists them. */
  readonly isFolder?: boolean;
}

/** An object as S3 lists it. */
export interface ListedEntry extends Entry {
  /** Epoch milliseconds. For a multipart object, when its upload began. */
  readonly modified: number;
  readonly storageClass?: string;
}

/** Where a tree's objects come from. Errors that are thrown end the attempt, so those of one entry are `Problem`s. */
export interface TreeSource<E extends Entry = Entry> {
  /** In the order of `compareKeys`, and unfiltered, though it may leave out what the filters would. */
  list(range: KeyRange): AsyncIterable<E | Problem>;
  /** What a name that was listed earlier holds now. Nothing if it is gone, or is a folder that can be listed. */
  find(name: string): Promise<E | Problem | undefined>;
  /** What the engine opens for an entry. */
  locate(name: string): SourceLocation;
  /** Whether the target, which has the entry's size, surely holds its bytes. It is called with a thread. */
  isUnchanged(entry: E, target: ListedEntry): boolean | Promise<boolean>;
  /** A shortcut past `isUnchanged` for what the source knows already, as it does for most of a sync. */
  isKnownCopy?(entry: E, target: ListedEntry): boolean;
  /** A shortcut past the engine, if the entry has one. */
  quickCopy?(entry: E, request: TransferRequest): QuickCopy | undefined;
  /** An entry's file, in place of what the engine would open. */
  open?(entry: E): ReadSource;
  /** Whether an earlier run copied the entry, where no listing says so. It is called with a thread. */
  isStored?(entry: E): Promise<boolean>;
  /** For a source that is walked afresh by each run, and so cannot find its open uploads in a checkpoint. */
  readonly reports?: KeptReports;
  readonly pageEnds?: PageEnds;
}

/** Copies an object in one request, and is called with a thread. If it throws, the engine takes the entry. */
export type QuickCopy = (signal: AbortSignal) => Promise<{ readonly tries: number }>;

/** The last names on the pages of the target's listing. While they stay the same, pages can be listed side by side. */
export interface PageEnds {
  /** As the last run saw them. */
  readonly earlier: readonly string[];
  readonly seen: string[];
}

/** The report lines that name each entry's multipart upload. */
interface KeptReports {
  reportOf(name: string): Promise<readonly string[] | undefined>;
  keep(name: string, lines: readonly string[]): Promise<void>;
  forget(name: string): Promise<void>;
}

/** A request for a tree, opened. */
export interface Tree {
  readonly engine: TransferEngine;
  readonly request: TransferRequest;
  readonly source: TreeSource;
}

/** What became of one entry. */
export type ObjectResult = { readonly name: string } & (
  | {
      readonly status: 'copied' | 'skipped';
      readonly size: number;
      /** What the copy lacks, or why a move has kept its source. */
      readonly note?: string;
    }
  | { readonly status: 'failed'; readonly failure: Failure }
);

export interface TreeControl extends Pick<Control, 'stop' | 'abort' | 'takeThread'> {
  /** Writes and deletes nothing, and calls "copied" what would be. Its store must be a throwaway. */
  readonly dryRun?: boolean;
  readonly onObject?: (result: ObjectResult) => void;
  /** The whole tree's counts, earlier runs included, and the bytes that S3 holds of unfinished objects. */
  readonly onProgress?: (tally: TreeTally, partialBytes: number) => void;
}
