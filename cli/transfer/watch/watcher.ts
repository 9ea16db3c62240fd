import { messageOf } from '../../../lambda/shared/errors';
import type { TransferEngine } from '../../../lambda/transfer/engine';
import type { Shutdown } from '../disk/shutdown';
import { Threads } from '../../../lambda/transfer/engine/threads';
import { Arrivals } from './arrivals';
import { type Emit, type Tally, Warnings, type WatchEvent } from './events';
import { COMPLETE, type Folder, type Folders, IN_PROGRESS, PAUSE, QUEUE, stampOf } from './folders';
import { takeIn } from './intake';
import { settlePauseCopy } from './pause';
import { Transfer, type TransferContext } from './transfer';

/** The looks at the folders that pass before a TDF whose file gave trouble is tried again. */
const LOOKS_AFTER_TROUBLE = 20;

export interface WatcherOptions {
  readonly engine: TransferEngine;
  readonly folders: Folders;
  readonly shutdown: Shutdown;
  readonly emit: Emit;
  /** Stop when nothing is left to do. */
  readonly once: boolean;
  readonly pollMs: number;
  /** How long a TDF must stay the same to count as fully written. */
  readonly settleMs: number;
}

/**
 * Serves the five folders. It polls, because shares drop change notices. Its one loop makes every move,
 * so no two moves can race, and the folders are its only state, so a restart goes on where it stopped.
 */
export class Watcher {
  private readonly transfers = new Map<string, Transfer>();
  private readonly context: TransferContext;
  private readonly warnings: Warnings;
  /** What a crash left in In Progress goes before the queue. */
  private readonly lines: readonly Arrivals[];
  private ready: { readonly arrivals: Arrivals; readonly name: string }[] = [];
  private waiting: string[] = [];
  /** The TDFs whose file gave trouble, and the look from which each may be tried again. */
  private readonly resting = new Map<string, { readonly until: number; readonly warning: string }>();
  private looks = 0;
  private readonly counts = { succeeded: 0, failed: 0 };
  private wake = (): void => undefined;

  constructor(private readonly options: WatcherOptions) {
    const { engine, folders, emit, once, settleMs } = options;
    const threads = new Threads(engine.options.settings.threadsAtOnce);
    this.context = { ...options, threads, waitsForDisk: !once, onChange: () => this.wake() };
    this.warnings = new Warnings(emit);
    this.lines = ([IN_PROGRESS, QUEUE] as const).map((folder) => new Arrivals(folders, folder, settleMs));
  }

  async run(): Promise<Tally> {
    for (let nextLook = 0; ;) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      await this.fileEnded();
      const isStopping = this.options.shutdown.stop.aborted;
      if (performance.now() >= nextLook || (isStopping && this.transfers.size === 0)) {
        await this.look().catch((error: unknown) => this.noteBlindness(error));
        nextLook = performance.now() + this.options.pollMs;
        if (this.transfers.size === 0 && (isStopping || this.isDone())) break;
      }
      await this.admit();
      const timer = setTimeout(this.wake, nextLook - performance.now());
      await woken;
      clearTimeout(timer);
    }
    return { ...this.counts, unfinished: this.waiting.length };
  }

  private isDone(): boolean {
    return this.options.once && this.waiting.every((name) => this.resting.has(name));
  }

  private async look(): Promise<void> {
    const { folders } = this.options;
    const list = (folder: Folder): Promise<string[]> => folders.list(folder, (why) => this.warnings.add(why));
    this.warnings.nextLook();
    this.looks++;
    this.ready = [];
    for (const [name, { until, warning }] of this.resting) {
      this.warnings.add(warning);
      if (this.looks >= until) this.resting.delete(name);
    }

    await folders.create();
    for (const transfer of this.transfers.values()) await transfer.heedUser();
    const paused = new Set(await list(PAUSE));
    const waiting: string[] = [];
    for (const arrivals of this.lines) {
      const names: string[] = [];
      // A new TDF with a running one's name waits for it.
      for (const name of (await list(arrivals.folder)).filter((found) => !this.transfers.has(found))) {
        if (!paused.has(name) || !(await this.pauseIfCopied(arrivals.folder, name))) names.push(name);
      }
      for (const name of names) waiting.push(name);
      for (const name of await arrivals.update(names)) this.ready.push({ arrivals, name });
    }
    this.waiting = waiting;
  }

  private noteBlindness(error: unknown): void {
    if (this.options.once && this.transfers.size === 0) throw error;
    this.warnings.add(`Cannot look at the folders: ${messageOf(error)}. Trying again until it works.`);
  }

  private async pauseIfCopied(folder: Folder, name: string): Promise<boolean> {
    if (this.resting.has(name)) return false;
    const isPaused = await this.guarded(name, () => settlePauseCopy(this.options.folders, folder, name));
    if (isPaused) this.record({ event: 'paused', tdf: name });
    return isPaused ?? false;
  }

  private async admit(): Promise<void> {
    while (this.hasFreeThreads() && !this.options.shutdown.stop.aborted) {
      const next = this.ready.shift();
      if (!next) return;
      const { arrivals, name } = next;
      if (this.transfers.has(name) || this.resting.has(name)) continue;
      if (await arrivals.isStillSettled(name))
        await this.guarded(name, () => this.start(arrivals.folder, name));
    }
  }

  private hasFreeThreads(): boolean {
    const demand = [...this.transfers.values()].reduce((sum, transfer) => sum + transfer.demand, 0);
    return demand < this.options.engine.options.settings.threadsAtOnce;
  }

  private async start(folder: Folder, name: string): Promise<void> {
    const { folders } = this.options;
    if (folder === QUEUE && (await folders.has(IN_PROGRESS, name))) return;
    if (await this.pauseIfCopied(folder, name)) return;
    const namesake = await stampOf(folders.path(PAUSE, name));
    const intake = await takeIn(folders, folder, name);
    if (intake.verdict === 'refused') {
      this.record({ event: 'failed', tdf: name, reason: intake.reason });
    } else if (intake.verdict === 'finished') {
      await folders.move(name, IN_PROGRESS, COMPLETE);
      this.record({ event: 'succeeded', tdf: name });
    } else {
      const transfer = new Transfer(this.context, name, namesake);
      this.transfers.set(name, transfer);
      void transfer.run();
    }
  }

  private async fileEnded(): Promise<void> {
    for (const [name, transfer] of this.transfers) {
      const { ending } = transfer;
      if (!ending) continue;
      if (ending.status === 'broken') this.rest(name, ending.error);
      else if (!this.resting.has(name)) {
        await this.guarded(name, async () => this.record(await transfer.file(ending)));
      }
      // When only the move failed, only the move is tried again.
      const awaitsMove = ending.status !== 'broken' && this.resting.has(name);
      if (!awaitsMove || this.options.once || this.options.shutdown.stop.aborted) this.transfers.delete(name);
    }
  }

  private record(event: WatchEvent): void {
    if (event.event === 'succeeded' || event.event === 'failed') this.counts[event.event]++;
    this.options.emit(event);
  }

  /** Trouble with one TDF's file must not stop the others. */
  private async guarded<T>(name: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.rest(name, error);
      return undefined;
    }
  }

  private rest(name: string, error: unknown): void {
    const warning = `${name} stays where it is for now: ${messageOf(error)}`;
    this.resting.set(name, {
      until: this.options.once ? Infinity : this.looks + LOOKS_AFTER_TROUBLE,
      warning,
    });
    this.warnings.add(warning);
  }
}
