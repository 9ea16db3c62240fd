import { createHash } from 'node:crypto';
import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { access, link, lstat, open, realpath, rename, stat, unlink } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { lookup } from 'mime-types';

import { codeOf } from '../../../lambda/shared/errors';
import {
  RETRYABLE,
  SourceChangedError,
  SourceMissingError,
  TransferError,
} from '../../../lambda/transfer/failures';
import type { Pin, Pinned, ReadSource } from '../../../lambda/transfer/sources/source';
import { judge, notAFile } from './disk-errors';
import { fastCrc32 } from './fast-crc32';
import { ifPresent } from './files';
import { openForWriting } from './open-writers';

/** Two writes within one tick of a file system's clock leave the same times. FAT's tick is two seconds. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000;

/** Without O_NONBLOCK, opening a pipe that has taken the file's place would hang. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;

export interface WholeFile {
  readonly pinned: Pinned;
  readonly bytes: Buffer;
}

/** A regular file, or a link to one. It is open only during a read, so a paused transfer holds nothing. */
export class DiskSource implements ReadSource {
  readonly crc32 = fastCrc32;

  /** @param quietMs How long a file must have been left alone to count as fully written. */
  constructor(
    readonly name: string,
    private readonly quietMs = 0,
  ) {}

  async pin(): Promise<Pinned> {
    try {
      const [stats] = await Promise.all([this.stat(), access(this.name, constants.R_OK)]);
      if (!stats.isFile()) throw notAFile(this.name, stats);
      await this.requireQuiet(stats);
      return this.pinned(versionOf(stats), Number(stats.size));
    } catch (error) {
      throw await judge(error, this.name);
    }
  }

  async read(pin: Pin, start: number, into: Buffer, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    try {
      const file = await open(this.name, READ_FLAGS);
      try {
        let filled = 0;
        while (filled < into.length) {
          const { bytesRead } = await file.read(into, filled, into.length - filled, start + filled);
          if (bytesRead === 0) throw new SourceChangedError(this.name);
          filled += bytesRead;
        }
        // Checked after the read, so that it vouches for these very bytes.
        if (versionOf(await file.stat({ bigint: true })) !== pin.version)
          throw new SourceChangedError(this.name);
      } finally {
        await file.close();
      }
    } catch (error) {
      const judged = await judge(error, this.name);
      throw judged instanceof SourceMissingError ? new SourceChangedError(this.name) : judged;
    }
  }

  /** `pin` and `read` in four blocking calls, for a small file. Nothing unless it is this version, and at rest. */
  readAtOnce(version: string, size: number): WholeFile | undefined {
    const now = Date.now();
    const bytes = Buffer.allocUnsafe(size);
    const file = openSync(this.name, READ_FLAGS);
    try {
      const isWhole = readSync(file, bytes, 0, size, 0) === size;
      const stats = fstatSync(file, { bigint: true });
      const isSame = isWhole && versionOf(stats) === version && this.msUntilQuiet(stats, now) <= 0;
      return isSame ? { pinned: this.pinned(version, size), bytes } : undefined;
    } finally {
      closeSync(file);
    }
  }

  /**
   * No system can delete a file on a condition. So it is renamed first and checked again, and a file that took
   * its name in the last instant is put back. Of a symbolic link, only the link is deleted.
   */
  async remove(pin: Pin): Promise<boolean> {
    const aside = this.asidePath(pin);
    try {
      const wasCutOff = await ifPresent(lstat(aside));
      if (!wasCutOff) {
        await this.requireNoWriter();
        if (versionOf(await this.stat()) !== pin.version) return false;
        await rename(this.name, aside);
      }
      const moved = await ifPresent(stat(aside, { bigint: true }));
      const isSame = moved !== undefined && pin.version.startsWith(contentVersionOf(moved));
      await (isSame ? unlink(aside) : this.putBack(aside));
      return isSame;
    } catch (error) {
      const judged = await judge(error, this.name);
      if (judged instanceof SourceMissingError) return true;
      throw judged;
    }
  }

  protected pinned(version: string, size: number): Pinned {
    return {
      pin: { version, size, ranges: true },
      attributes: { ContentType: lookup(extname(this.name)) || undefined },
    };
  }

  private stat(): Promise<BigIntStats> {
    return stat(this.name, { bigint: true });
  }

  private msUntilQuiet({ ctimeNs, ctimeMs }: BigIntStats, now: number): number {
    const tickMs = ctimeNs % 10_000_000n === 0n ? COARSE_TICK_MS : FINE_TICK_MS;
    // A share's clock may be ahead of ours.
    return Math.max(this.quietMs, tickMs) - Math.max(0, now - Number(ctimeMs));
  }

  private async requireQuiet(stats: BigIntStats): Promise<void> {
    const waitMs = this.msUntilQuiet(stats, Date.now());
    if (waitMs <= 0) return;
    await sleep(waitMs);
    if (versionOf(await this.stat()) === versionOf(stats)) return;
    throw new TransferError('replan', `${this.name} is still being written. Try again when it is complete.`);
  }

  private async requireNoWriter(): Promise<void> {
    if ((await openForWriting([await realpath(this.name)])).size === 0) return;
    throw new TransferError(RETRYABLE, `Another program has ${this.name} open for writing.`);
  }

  /** The same for every try at one version, so that a crash between rename and delete leaves nothing behind. */
  private asidePath({ version }: Pin): string {
    const digest = createHash('sha256').update(`${this.name}\n${version}`).digest('hex');
    return join(dirname(this.name), `.millrace-${digest.slice(0, 16)}`);
  }

  private async putBack(aside: string): Promise<void> {
    try {
      // Unlike a rename, a link cannot replace a still newer file.
      await link(aside, this.name);
      await unlink(aside);
    } catch (error) {
      if (codeOf(error) === 'EEXIST' || (await ifPresent(lstat(this.name)))) {
        throw new TransferError('permanent', `It was replaced twice. The earlier file is kept as ${aside}.`);
      }
      await rename(aside, this.name);
    }
  }
}

/** The change time shows an edit even when the editor puts the modification time back. */
export function versionOf(stats: BigIntStats): string {
  return `${contentVersionOf(stats)} changed ${stats.ctimeNs.toString()}`;
}

/** What a rename leaves as it was. */
function contentVersionOf({ size, ino, mtimeNs }: BigIntStats): string {
  return `size ${size.toString()}, inode ${ino.toString()}, modified ${mtimeNs.toString()},`;
}
