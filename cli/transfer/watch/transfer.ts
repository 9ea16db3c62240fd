import { unlink } from 'node:fs/promises';

import { adviseTdf } from '../../../lambda/transfer/advice';
import type { Outcome } from '../../../lambda/transfer/engine/types';
import { type Shutdown, TransferShutdown } from '../disk/shutdown';
import type { Threads } from '../../../lambda/transfer/engine/threads';
import type { WatchEvent } from './events';
import { COMPLETE, FAILED, IN_PROGRESS, PAUSE } from './folders';
import { hasPauseCopy, moveToPause, restoreSubfolders } from './pause';
import { runTdf, type Surroundings } from './run-tdf';
import { TdfGoneError, WatchedTdf } from './watched-tdf';

export interface TransferContext extends Surroundings {
  readonly threads: Threads;
  readonly shutdown: Shutdown;
  readonly pollMs: number;
  /** Whether to wait for a report that cannot be written, or to give the TDF up. */
  readonly waitsForDisk: boolean;
  /** Called when the transfer has ended, or wants fewer threads. */
  readonly onChange: () => void;
}

/** One TDF from its start in In Progress to the folder where it ends. */
export class Transfer {
  /** The threads that it could use now. Until its size is known, and during an outage, that is all of them. */
  demand = Infinity;
  ending?: Outcome | { readonly status: 'broken'; readonly error: unknown };

  private readonly tdf: WatchedTdf;
  private readonly shutdown: TransferShutdown;
  private isPaused = false;
  private wasAbsent = false;
  private trouble?: string;

  constructor(
    private readonly context: TransferContext,
    readonly name: string,
    namesake: string | undefined,
  ) {
    const { folders, pollMs, shutdown } = context;
    this.shutdown = new TransferShutdown(shutdown);
    const onTrouble = (problem: string): boolean => this.noteTrouble(problem);
    this.tdf = new WatchedTdf({ folders, name, namesake, retryMs: pollMs, onTrouble });
  }

  /** Never rejects: the result is in `ending`. */
  async run(): Promise<void> {
    const { engine, emit, onChange } = this.context;
    const { partSizeBytes } = engine.options.settings;
    // A tree tells no progress here, so it counts as one thread, and shares them with the TDFs after it.
    let partsLeft = 1;
    emit({ event: 'started', tdf: this.name });
    try {
      this.ending = await runTdf(this.context, this.tdf, {
        stop: this.shutdown.stop,
        abort: this.shutdown.abort,
        haltStatus: () => (this.isPaused ? 'Paused' : 'Interrupted'),
        takeThread: () => {
          this.want(partsLeft);
          return this.takeThread();
        },
        onProgress: (done, total = done + 1) => {
          partsLeft = Math.ceil((total - done) / partSizeBytes);
          this.want(partsLeft);
        },
        onRetry: ({ kind, reason }) => {
          emit({ event: kind === 'offline' ? 'offline' : 'retrying', tdf: this.name, reason });
          this.want(kind === 'offline' ? Infinity : 0);
        },
      });
    } catch (error) {
      this.ending = error instanceof TdfGoneError ? { status: 'stopped' } : { status: 'broken', error };
    }
    this.shutdown.release();
    this.demand = 0;
    onChange();
  }

  /** Stops the transfer if its user has paused the TDF or taken it away. */
  async heedUser(): Promise<void> {
    await restoreSubfolders(this.context.folders, this.name);
    const isAbsent = (await this.tdf.locate()) === undefined;
    if (isAbsent && this.wasAbsent) this.shutdown.stopNow();
    this.wasAbsent = isAbsent;
    await this.heedPause();
  }

  /** Moves the TDF of a transfer that has ended to where it belongs, and says what became of it. */
  async file(outcome: Outcome): Promise<WatchEvent> {
    const { folders } = this.context;
    const { name: tdf } = this;
    const folder = await this.tdf.locate();
    if (outcome.status === 'stopped') {
      if (!(await this.tdf.isPauseRequested())) return { event: folder ? 'interrupted' : 'withdrawn', tdf };
      if (folder === IN_PROGRESS) await moveToPause(folders, folder, tdf);
      return { event: 'paused', tdf };
    }
    // A pause that came too late leaves nothing to resume.
    if (folder === IN_PROGRESS && (await hasPauseCopy(folders, folder, tdf)))
      await unlink(folders.path(PAUSE, tdf));
    if (folder) await folders.move(tdf, folder, outcome.status === 'failed' ? FAILED : COMPLETE);
    return outcome.status === 'failed'
      ? { event: 'failed', tdf, reason: adviseTdf(outcome.failure) }
      : { event: 'succeeded', tdf };
  }

  private async heedPause(): Promise<void> {
    if (!(await this.tdf.isPauseRequested().catch(() => false))) return;
    this.isPaused = true;
    this.shutdown.stopNow();
  }

  /** Looks for a pause before every part, so that none begins between the user's move and the next poll. */
  private async takeThread(): Promise<() => void> {
    const freeThread = await this.context.threads.take();
    await this.heedPause();
    return freeThread;
  }

  private want(threads: number): void {
    const most = this.context.engine.options.settings.threadsAtOnce;
    const freesThreads = threads < Math.min(this.demand, most);
    this.demand = threads;
    if (freesThreads) this.context.onChange();
  }

  private noteTrouble(problem: string): boolean {
    const triesAgain = this.context.waitsForDisk && !this.shutdown.stop.aborted;
    if (triesAgain && problem !== this.trouble) {
      this.context.emit({ event: 'warning', reason: `${problem}. Trying again until it works.` });
    }
    this.trouble = problem;
    return triesAgain;
  }
}
