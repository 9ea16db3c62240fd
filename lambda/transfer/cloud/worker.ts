import { logger } from '../../shared/telemetry';
import type { TransferEngine } from '../engine';
import { TreeEngine } from '../tree';
import { AttemptSteps, type Task } from './attempt-steps';
import { beginClaim, claimAndPlan, findCandidates, finishClaim, shortenName } from './claim';
import { fileTdf } from './filing';
import { fitsEveryFolder } from './folders';
import { type Entry, Journal, ownBlocks } from './journal';
import { holdsSlot } from './ledger';
import type { LaneTaskResult, Next, RunState, WorkerEvent } from './run-state';
import { isTdf, rejectNonTdf, whyNotTdf } from './non-tdf';
import type { TransferBucket } from './transfer-bucket';
import { BucketTreeStore } from './tree-store';

/** The state machine's tasks. Each is safe to repeat, and to be cut off after any request. */
export class Worker {
  private readonly trees: TreeEngine;

  constructor(
    private readonly engine: TransferEngine,
    private readonly bucket: TransferBucket,
    private readonly checkIntervalMs = 2000,
  ) {
    this.trees = new TreeEngine(engine, { store: new BucketTreeStore(bucket) });
  }

  async handle(event: WorkerEvent, remainingMs: number): Promise<RunState | LaneTaskResult> {
    const { engine, trees, checkIntervalMs } = this;
    const endsAt = performance.now() + remainingMs;
    const journal = new Journal(this.bucket, event.action === 'move' ? event.run : event.state.run);
    const task: Task = {
      engine,
      trees,
      journal,
      checkIntervalMs,
      remainingMs: () => endsAt - performance.now(),
    };
    if (event.action === 'move') return new AttemptSteps(task).move(event.plan, event.lane);

    const { action, state } = event;
    const next = await (action === 'claim' || action === 'file'
      ? this[action](task, state)
      : new AttemptSteps(task)[action](state));
    const { run, attempt, tasks, results = [] } = state;
    return { run, attempt, ...next, tasks: tasks + results.length + 1 };
  }

  /** A claim that nothing disturbs goes on to the first attempt. Any other leaves that to the next task. */
  private async claim(task: Task, state: RunState): Promise<Next> {
    const { journal } = task;
    const { run, attempt } = state;
    const [isAdmitted, earlier, { origin, elsewhere }] = await Promise.all([
      holdsSlot(this.bucket, run),
      journal.load(),
      findCandidates(journal),
    ]);
    // An execution that was started or redriven by hand has no right to the name.
    if (!isAdmitted) return { step: 'release' };

    if (!earlier) {
      if (!origin) return { step: 'release' };
      if (!isTdf(origin)) {
        const stop = AbortSignal.timeout(Math.floor(task.remainingMs() * 0.8));
        await rejectNonTdf(journal, origin, { s3: this.engine.options.s3, stop });
        return failedWith(state, whyNotTdf(origin));
      }
      if (!fitsEveryFolder(run.name)) {
        await shortenName(journal, origin);
        return { step: 'release' };
      }
      const entry = await beginClaim(journal, origin, elsewhere);
      if (entry === 'stopped') return { step: 'release' };
      if (entry && !this.trees.isTree(entry.text)) {
        const planned = await claimAndPlan(journal, entry, (tdf) => this.engine.plan(tdf, attempt));
        if (planned) return new AttemptSteps(task).follow(attempt, planned);
      }
    }
    await finishClaim(journal);
    return { step: 'plan' };
  }

  private async file({ journal }: Task, state: RunState): Promise<Next> {
    const { step, attempt, halted = false, error, filedJournal } = state;
    if (filedJournal) {
      await journal.remove({ etag: filedJournal });
      return endedIn(state, 'complete');
    }
    const breakdown = error && explain(error);
    if (!(await journal.load())) {
      const isStuck = step === 'claim' && breakdown !== undefined;
      return isStuck ? { ...failedWith(state, breakdown), stuck: true } : { step: 'release' };
    }
    const threads = this.engine.options.settings.threadsAtOnce;
    const entry = await fileTdf(journal, this.trees, { halted, breakdown, attempt, threads });
    return entry.phase === 'failed'
      ? failedWith(state, ownBlocks(entry).at(-1)?.error ?? 'See its report.')
      : endedIn(state, entry.phase);
  }
}

function endedIn({ run }: RunState, folder: Entry['phase']): Next {
  logger.info('A run has ended.', { run: run.id, tdf: run.name, folder });
  return { step: 'release' };
}

function failedWith({ run }: RunState, failure: string): Next {
  logger.error('A transfer has failed.', { run: run.id, tdf: run.name, reason: failure });
  return { step: 'release', failure };
}

/** Lambda wraps a function's error in JSON, with a stack trace that does not belong in a report. */
function explain({ Error: name, Cause: cause = '' }: NonNullable<RunState['error']>): string {
  try {
    const { errorMessage = cause } = JSON.parse(cause) as { errorMessage?: string };
    return `${name}: ${errorMessage}`;
  } catch {
    return `${name}: ${cause}`;
  }
}
