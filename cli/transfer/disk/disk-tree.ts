import { join } from 'node:path';

import type { Buckets } from '../../../lambda/transfer/buckets';
import type { SourceLocation, TransferRequest } from '../../../lambda/transfer/tdf/request';
import type { KeyRange } from '../../../lambda/transfer/tree/key-order';
import type { Entry, ListedEntry, Problem, QuickCopy, TreeSource } from '../../../lambda/transfer/tree/types';
import { isMd5Of, StoredObject } from './compare';
import { MarkedSource } from './marked-source';
import { PageEndsFile } from './page-ends';
import { SmallFiles } from './small-files';
import { digestOf } from './state-home';
import { type Slot, stampOf, SyncIndex } from './sync-index';
import type { Walk } from './walk';

/** A file this small is sent in one go, which costs little more than to ask about it. */
const SMALL_BYTES = 2 ** 20;

export interface DiskEntry extends Entry {
  readonly slot?: Slot;
}

export interface DiskTreeOptions {
  readonly walk: Walk;
  readonly request: TransferRequest;
  readonly buckets: Buckets;
  /** What the objects' marks say that they were made by. */
  readonly copy: object;
  /** Holds the indexes for Skip Unchanged. */
  readonly stateFolder: string;
  readonly stop: AbortSignal;
  readonly dryRun?: boolean;
  readonly quietMs?: number;
}

/** The files in a folder, as the source of a tree. */
export class DiskTree implements TreeSource<DiskEntry> {
  readonly pageEnds?: PageEndsFile;
  private readonly indexFolder?: string;
  private readonly smallFiles: SmallFiles;
  private index?: SyncIndex;

  constructor(protected readonly options: DiskTreeOptions) {
    const { walk, request, buckets, stateFolder } = options;
    this.smallFiles = new SmallFiles(buckets);
    if (!request.tree?.skipUnchanged) return;
    const name = digestOf(walk.pathOf(''), request.destination, request.tree.filters);
    this.indexFolder = join(stateFolder, 'sync', name);
    this.pageEnds = new PageEndsFile(`${this.indexFolder}.pages`);
  }

  async *list(range: KeyRange): AsyncGenerator<DiskEntry | Problem> {
    const { walk, dryRun } = this.options;
    if (this.indexFolder) this.index ??= new SyncIndex(this.indexFolder, dryRun);
    if (range.after !== undefined) this.index?.keep(range.after);
    for await (const batch of walk.list(range)) {
      for (const found of batch) {
        if ('reason' in found) yield found;
        else
          yield {
            name: found.name,
            size: found.size,
            version: found.version,
            slot: this.index?.visit(found.name),
          };
      }
    }
  }

  find(name: string): Promise<DiskEntry | Problem | undefined> {
    return this.options.walk.find(name);
  }

  locate(name: string): SourceLocation {
    return { kind: 'disk', path: this.options.walk.pathOf(name) };
  }

  open({ name, slot }: DiskEntry): MarkedSource {
    const { walk, copy, quietMs } = this.options;
    const source = new MarkedSource(walk.pathOf(name), copy, quietMs);
    source.onCopied = ({ version }, etag) => slot && this.index?.record(slot, stampOf(version, etag));
    return source;
  }

  /** What is not replaced, or is deleted afterwards, needs the engine's proofs. */
  quickCopy(entry: DiskEntry, request: TransferRequest): QuickCopy | undefined {
    if (entry.size > SMALL_BYTES || !request.overwrite || request.deleteSource) return undefined;
    return async (signal) => {
      await this.smallFiles.upload(this.open(entry), entry, request, signal);
      return { tries: 1 };
    };
  }

  /** No date is compared with another: the file and the object are the pair that was seen before, or are read. */
  async isUnchanged(entry: DiskEntry, target: ListedEntry): Promise<boolean> {
    return this.isKnownCopy(entry, target) || this.compare(entry, target);
  }

  isKnownCopy({ slot, version }: DiskEntry, { version: etag }: ListedEntry): boolean {
    return etag !== '' && slot?.stamp === stampOf(version, etag);
  }

  /** Stores what this run has learnt. */
  close(): void {
    this.index?.close();
    if (!this.options.dryRun) this.pageEnds?.save();
  }

  protected objectOf(name: string): Promise<StoredObject> {
    const { buckets, request } = this.options;
    const { bucket, key } = request.destination;
    return StoredObject.at(buckets, { bucket, key: key + name });
  }

  private async compare(entry: DiskEntry, target: ListedEntry): Promise<boolean> {
    const source = this.open(entry);
    // A pin waits out the tick of the file's clock, so no later write can leave the same version.
    const { pin } = await source.pin();
    if (pin.size !== target.size) return false;
    const file = { source, pin, signal: this.options.stop };
    if (!(await isMd5Of(file, target.version))) {
      if (entry.slot?.stamp && entry.size <= SMALL_BYTES) return false;
      const object = await this.objectOf(entry.name);
      if (object.head.ETag?.replaceAll('"', '') !== target.version.replaceAll('"', '')) return false;
      if (!source.isOriginalOf(object.head, pin) && !(await object.compareWithFile(file))?.isSame)
        return false;
    }
    source.onCopied?.(pin, target.version);
    return true;
  }
}
