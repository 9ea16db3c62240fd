import { setMaxListeners } from 'node:events';

import { sleepUnless } from '../../shared/backoff';
import { MAX_ADAPTIVE_THREADS } from '../engine/adaptive-threads';
import { Threads } from '../engine/threads';
import type { Lane } from '../engine/types';
import { type Failure, failureOf } from '../failures';
import { reportValue, type TreeTally } from '../tdf/report';
import { Breaker } from './breaker';
import type { Checkpoint } from './checkpoint';
import { settle } from './settle';
import type { TreeFiles } from './state';
import { type Task, Tasks } from './tasks';
import type { Entry, ObjectResult, Tree, TreeControl } from './types';

/** Objects being opened or closed hold no thread, so more objects than threads are under way. */
const OBJECTS_PER_THREAD = 2;

export interface LaneWork {
  readonly lane: Lane;
  readonly attempt: number;
  readonly files: TreeFiles;
  readonly checkpoint: Checkpoint;
  readonly checkpointIntervalMs: number;
  readonly onCheckpoint: (tally: TreeTally) => Promise<void>;
}

/** The loop: walks a lane's share of a tree, compares, and copies side by side until it is done or stopped. */
export class LaneCopier {
  private failure?: Failure;
  private readonly doomed = new AbortController();
  private readonly stop: AbortSignal;
  private readonly abort: AbortSignal;
  private readonly breaker: Breaker;
  private readonly takeThread: () => Promise<() => void>;
  private readonly openObjects: Threads;
  private partialBytes = 0;

  constructor(
    private readonly tree: Tree,
    private readonly work: LaneWork,
    private readonly control: TreeControl,
  ) {
    const signals = [this.doomed.signal, control.stop, control.abort];
    this.stop = AbortSignal.any(signals.filter((signal) => signal !== undefined));
    this.abort = AbortSignal.any(control.abort ? [control.abort] : []);
    setMaxListeners(0, this.stop, this.abort);
    this.breaker = new Breaker(work.checkpoint.tally.copied > 0);
    const threads = new Threads(work.lane.threads);
    this.takeThread = control.takeThread ?? (() => threads.take());
    this.openObjects = new Threads(work.lane.threads * OBJECTS_PER_THREAD);
  }

  /** Gives the failure that ended the lane early, if one did. Those of single objects are in the checkpoint. */
  async run(): Promise<Failure | undefined> {
    const { lane, checkpoint, files } = this.work;
    const skip = ({ name, size }: Entry): void => this.record({ name, status: 'skipped', size });
    const tasks = new Tasks(this.tree, checkpoint, files, lane.count === 1, this.stop, skip).all();
    const copy = async (): Promise<void> => {
      while (!this.stop.aborted) {
        const next = await tasks.next();
        if (next.done) return;
        await this.carryOut(next.value);
      }
    };
    const giveUp = (error: unknown): void => this.giveUp(failureOf(error));
    const done = new AbortController();
    const saving = this.saveRegularly(done.signal).catch(giveUp);
    const length =
      lane.threads * OBJECTS_PER_THREAD + (this.tree.engine.adaptiveThreads ? MAX_ADAPTIVE_THREADS : 0);
    await Promise.all(Array.from({ length }, () => copy().catch(giveUp)));
    done.abort();
    await Promise.all([saving, tasks.return(undefined)]);
    await checkpoint.close();
    return this.failure;
  }

  private async carryOut({ unsettled, look }: Task): Promise<void> {
    const { checkpoint, lane, attempt } = this.work;
    const { name, report, failure } = unsettled;
    // What needs a person to act is tried again when a person queues the TDF, not by each further attempt.
    if (attempt > 1 && failure?.kind === 'permanent') {
      checkpoint.fail({ ...unsettled, failure });
      return;
    }
    if (this.stop.aborted) return;

    let held = 0;
    const hold = (bytes: number): void => {
      this.partialBytes += bytes - held;
      held = bytes;
    };
    const onProgress = (bytes: number): void => {
      hold(bytes);
      this.showProgress();
    };
    const pair = await look();
    const result = await settle(this.tree, pair, {
      name,
      report,
      threads: lane.threads,
      openObjects: this.openObjects,
      hasFailed: failure !== undefined,
      dryRun: this.control.dryRun,
      // S3 dates objects to the second.
      ownSince: checkpoint.mayBeBehind ? Math.floor(checkpoint.state.since / 1000) * 1000 : undefined,
      control: { stop: this.stop, abort: this.abort, takeThread: this.takeThread, onProgress },
      keepReport: (lines) => {
        checkpoint.unsettled.set(name, { ...unsettled, report: lines });
        return checkpoint.save();
      },
    });
    if (!result) return;
    hold(0);
    this.record(result);
    const fatal = pair.entry && 'reason' in pair.entry ? undefined : this.breaker.note(result);
    if (fatal) this.giveUp(fatal);
  }

  private record(result: ObjectResult): void {
    const { checkpoint } = this.work;
    const { name } = result;
    if (result.status === 'failed') {
      const failure = { ...result.failure, reason: reportValue(result.failure.reason) };
      checkpoint.fail({ ...checkpoint.unsettled.get(name), name, failure });
    } else {
      const { status, size, note } = result;
      checkpoint.settle(
        name,
        status === 'copied' ? { copied: 1, copiedBytes: size } : { skipped: 1, skippedBytes: size },
        note && reportValue(`${note} (${JSON.stringify(name)})`),
      );
    }
    this.control.onObject?.(result);
    this.showProgress();
  }

  private showProgress(): void {
    this.control.onProgress?.(this.work.checkpoint.tally, this.partialBytes);
  }

  private async saveRegularly(done: AbortSignal): Promise<void> {
    const { checkpoint, checkpointIntervalMs, onCheckpoint } = this.work;
    while (await sleepUnless(done, checkpointIntervalMs)) {
      await checkpoint.save();
      await onCheckpoint(checkpoint.tally);
    }
  }

  private giveUp(failure: Failure): void {
    this.failure ??= failure;
    this.doomed.abort();
  }
}
