import { parseTdf } from '../../../lambda/transfer/tdf/parse';
import { openForWriting } from '../disk/open-writers';
import { readTdfFile } from '../disk/report-file';
import { type Folder, type Folders, stampOf } from './folders';

/** A TDF that makes no sense may be half of one, so it gets this many times longer before it fails. */
const PATIENCE_WITH_INVALID = 5;

interface Arrival {
  readonly stamp: string;
  readonly since: number;
  isSettled: boolean;
}

/** Tells which TDFs in a folder are fully written, by watching them stay the same. It trusts no clock but ours. */
export class Arrivals {
  private readonly arrivals = new Map<string, Arrival>();

  constructor(
    private readonly folders: Folders,
    readonly folder: Folder,
    private readonly settleMs: number,
  ) {}

  /** Takes the folder's present TDFs, and gives the settled ones, those that were seen first in front. */
  async update(names: readonly string[]): Promise<string[]> {
    const present = new Set(names);
    for (const name of this.arrivals.keys()) if (!present.has(name)) this.arrivals.delete(name);

    // One time for all, or a TDF that is looked at a moment later could overtake an older one.
    const now = performance.now();
    const quiet: [string, Arrival][] = [];
    for (const name of names.toSorted()) {
      if (this.arrivals.get(name)?.isSettled) continue;
      const arrival = await this.observe(name);
      if (arrival && (await this.isQuiet(name, now - arrival.since))) quiet.push([name, arrival]);
    }
    const written = await openForWriting(quiet.map(([name]) => this.pathOf(name)));
    for (const [name, arrival] of quiet) arrival.isSettled = !written.has(this.pathOf(name));
    return [...this.arrivals].filter(([, { isSettled }]) => isSettled).map(([name]) => name);
  }

  /** A settled TDF can wait long for its turn, and be edited meanwhile. */
  async isStillSettled(name: string): Promise<boolean> {
    return (await this.observe(name))?.isSettled ?? false;
  }

  private async observe(name: string): Promise<Arrival | undefined> {
    const stamp = await stampOf(this.pathOf(name)).catch(() => 'unknown');
    if (stamp === undefined) return undefined;
    if (this.arrivals.get(name)?.stamp !== stamp) {
      this.arrivals.set(name, { stamp, since: performance.now(), isSettled: false });
    }
    return this.arrivals.get(name);
  }

  private async isQuiet(name: string, quietMs: number): Promise<boolean> {
    if (quietMs < this.settleMs) return false;
    if (quietMs >= this.settleMs * PATIENCE_WITH_INVALID) return true;
    return readTdfFile(this.pathOf(name))
      .then(parseTdf)
      .then(
        () => true,
        () => false,
      );
  }

  private pathOf(name: string): string {
    return this.folders.path(this.folder, name);
  }
}
