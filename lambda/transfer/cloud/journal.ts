import type { ActiveTdf } from '../engine/types';
import { readReport, type ReportBlock } from '../tdf/read-report';
import { appendLines, begins } from '../tdf/text';
import { retryOnConflict } from '../retry-on-conflict';
import { JOURNAL_PREFIX } from './folders';
import { parseVersioned } from './format-version';
import type { Run } from './run-state';
import type { Loaded, TransferBucket, Version } from './transfer-bucket';

const FORMAT_VERSION = 1;

export type Ending = 'complete' | 'failed' | 'paused';

export interface Header {
  /** Only ever moves forward. */
  readonly phase: 'claiming' | 'running' | Ending;
  readonly isTakenOver?: boolean;
  /** The length of the TDF when the run began, the run's own line included. */
  readonly claimedBytes: number;
  /** The object that the TDF was read from. */
  readonly origin: Pick<Version, 'key' | 'etag' | 'size'>;
  /** The duplicates: its other copies at that time. The key is stored in journals, so it keeps its spelling. */
  readonly twins: readonly Pick<Version, 'key' | 'etag'>[];
}

export interface Entry extends Header {
  readonly text: Buffer;
  readonly etag: string;
}

/** The report blocks that this run has written. */
export function ownBlocks({ text, claimedBytes }: Entry): ReportBlock[] {
  return readReport(text).slice(readReport(text.subarray(0, claimedBytes)).length);
}

/**
 * A run's own copy of its TDF, where no user moves it: a line of JSON, then the text. The report is written
 * here and only shown in `in-progress/`, so no move can lose a line, and closing it shuts out stale workers.
 */
export class Journal implements ActiveTdf {
  private readonly key: string;
  private known?: Loaded;
  /** Appends that may have been stored though they seemed to fail. */
  private unsure: { text: Buffer; lines: readonly string[] }[] = [];

  constructor(
    readonly bucket: TransferBucket,
    readonly run: Run,
  ) {
    this.key = JOURNAL_PREFIX + run.id;
  }

  /** As this task last saw it. Every change is conditional, so acting on an old entry does no harm. */
  async load(): Promise<Entry | undefined> {
    this.known ??= await this.bucket.get(this.key);
    if (!this.known) return undefined;
    const { bytes, etag } = this.known;
    const end = bytes.indexOf('\n');
    const header = parseVersioned(this.key, bytes.toString('utf8', 0, end), FORMAT_VERSION) as Header;
    return { ...header, text: bytes.subarray(end + 1), etag };
  }

  async loadLatest(): Promise<Entry | undefined> {
    const etag = this.known && (await this.bucket.head(this.key))?.etag;
    if (etag !== this.known?.etag) this.known = undefined;
    return this.load();
  }

  /** Replaces the entry whose ETag this one carries, or creates the journal. Gives nothing if it lost. */
  async save({
    text,
    etag,
    ...header
  }: Header & { text: Buffer; etag?: string }): Promise<Entry | undefined> {
    const firstLine = JSON.stringify({ version: FORMAT_VERSION, ...header });
    const bytes = Buffer.concat([Buffer.from(`${firstLine}\n`), text]);
    this.known = undefined;
    const saved = await this.bucket.write(this.key, bytes, etag === undefined ? undefined : { etag });
    if (saved === undefined) return undefined;
    this.known = { key: this.key, etag: saved, size: bytes.length, modified: Date.now(), bytes };
    return { ...header, text, etag: saved };
  }

  /** Applies `change` to the latest entry, unless it gives that same entry back. */
  update(change: (entry: Entry) => Entry | Promise<Entry>): Promise<Entry> {
    return retryOnConflict(this.key, async () => {
      const entry = await this.load();
      if (!entry) throw this.ended();
      const changed = await change(entry);
      return changed === entry ? entry : this.save(changed);
    });
  }

  async remove({ etag }: Pick<Entry, 'etag'>): Promise<void> {
    await this.bucket.remove({ key: this.key, etag });
  }

  async read(): Promise<Buffer> {
    const entry = await this.load();
    if (entry?.phase !== 'running') throw this.ended();
    return entry.text;
  }

  /** Tries twice, since a lane's last lines get no later append to travel with. */
  async append(lines: readonly string[]): Promise<void> {
    await this.appendMissing(lines).catch(() => this.appendMissing(lines));
  }

  private async appendMissing(lines: readonly string[]): Promise<void> {
    await this.update((entry) => {
      if (entry.phase !== 'running') throw this.ended();
      const applied = this.unsure.filter(({ text }) => begins(text, entry.text));
      const written = new Set(applied.flatMap((append) => append.lines));
      const missing = lines.filter((line) => !written.has(line));
      if (missing.length === 0) return entry;
      const text = appendLines(entry.text, missing);
      // A write on top of an older text than this one can no longer succeed.
      const pending = this.unsure.filter((append) => begins(entry.text, append.text));
      this.unsure = [...applied, ...pending, { text, lines: missing }];
      return { ...entry, text };
    });
    this.unsure = [];
  }

  private ended(): Error {
    return new Error(`The run ${this.run.id} has ended.`);
  }
}
