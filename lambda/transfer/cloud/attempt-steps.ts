import type { TransferEngine } from '../engine';
import type { ActiveTdf, Lane, Outcome, Plan } from '../engine/types';
import { endsAttempt } from '../failures';
import { parseTdf } from '../tdf/parse';
import type { TreeEngine, TreePlan } from '../tree';
import { Copies } from './copies';
import { fileSuccess } from './filing';
import { HeldLines } from './held-lines';
import { type Journal, ownBlocks } from './journal';
import { isBrief, planLanes, planTreeLanes } from './lanes';
import { type LaneJob, runLane } from './run-lane';
import type { LaneTaskResult, Next, RunState } from './run-state';

/** A long wait between attempts is split into short ones, so that a pause is noticed. */
const MAX_WAIT_SECONDS = 10;

/** What one invocation of the worker has to work with. */
export interface Task {
  readonly engine: TransferEngine;
  readonly trees: TreeEngine;
  readonly journal: Journal;
  readonly checkIntervalMs: number;
  readonly remainingMs: () => number;
}

type Round = Pick<RunState, 'plan' | 'attempt' | 'lanes' | 'results' | 'ended'>;

/** The steps of an attempt at a claimed TDF: plan, move and finish. */
export class AttemptSteps {
  private readonly held: HeldLines;

  constructor(private readonly task: Task) {
    this.held = new HeldLines(task.journal);
  }

  async plan({ attempt, retryAt = 0 }: RunState): Promise<Next> {
    const { engine, trees, journal } = this.task;
    const copies = new Copies(journal);
    if ((await copies.check()) !== 'running') return { step: 'file', halted: true };
    if (retryAt > Date.now()) return waitUntil(retryAt);
    if (attempt === 1) await copies.dropQueuedOriginal();
    if (trees.isTree(await journal.read())) return this.planTree(attempt);
    return this.follow(attempt, await engine.plan(journal, attempt));
  }

  /** Hands a plan to its lanes, or carries it out here if it is brief. */
  async follow(attempt: number, planned: { plan: Plan } | { outcome: Outcome }): Promise<Next> {
    if ('outcome' in planned) return this.afterAttempt(attempt, planned.outcome);
    const { engine, journal, checkIntervalMs } = this.task;
    const { plan } = planned;
    const lanes = planLanes(plan, {
      threads: engine.options.settings.threadsAtOnce,
      maxLanes: journal.run.maxLanes,
      relayed: parseTdf(await journal.read()).source.kind === 'url',
    });
    const [lane] = lanes;
    if (!lane || !isBrief(plan, lane)) return { step: 'move', plan, lanes };
    const result = await this.move(plan, lane, this.held.forAtMost(checkIntervalMs));
    return this.finish({ plan, attempt, lanes, results: [result] });
  }

  move(plan: Plan | TreePlan, lane: Lane, tdf: ActiveTdf = this.task.journal): Promise<LaneTaskResult> {
    const { engine, trees, journal, checkIntervalMs, remainingMs } = this.task;
    const move: LaneJob['move'] = (control) =>
      plan.mode === 'tree' ? trees.move(tdf, plan, lane, control) : engine.move(tdf, plan, lane, control);
    const times = { remainingMs: remainingMs(), checkIntervalMs };
    return runLane(journal, { move, isStream: plan.mode === 'stream' }, times);
  }

  /** After a round of the lanes: sends those with work left round again, or else ends the attempt. */
  async finish(round: Round): Promise<Next> {
    const { engine, trees, journal } = this.task;
    const { plan, attempt, lanes = [], results = [] } = round;
    const entry = await journal.load();
    if (!plan || entry?.phase !== 'running') return { step: 'file', halted: true };
    if (ownBlocks(entry).at(-1)?.status === 'Succeeded') return { step: 'file' };

    const ended = [...(round.ended ?? []), ...results.filter((result) => !hasWorkLeft(result))];
    const left = lanes
      .map((lane, at) => ({ ...lane, cursor: results[at]?.cursor }))
      .filter((_, at) => hasWorkLeft(results[at]));
    const isHalted = results.some(({ halted }) => halted);
    const isDoomed = ended.some(({ failure }) => failure && endsAttempt(failure));
    if (isHalted || (left.length > 0 && !isDoomed)) {
      await this.held.write();
      return isHalted ? { step: 'file', halted: true } : { step: 'move', plan, lanes: left, ended };
    }
    if (plan.mode === 'tree') return this.afterAttempt(attempt, await trees.finish(journal, plan, ended));

    const outcome = await engine.finish(this.held, plan, ended);
    if (outcome.status === 'succeeded')
      return { step: 'file', filedJournal: (await fileSuccess(journal, this.held.lines))?.etag };
    await this.held.write();
    return this.afterAttempt(attempt, outcome);
  }

  private async planTree(attempt: number): Promise<Next> {
    const { engine, trees, journal } = this.task;
    const lanes = planTreeLanes(engine.options.settings.threadsAtOnce, journal.run.maxLanes);
    const planned = await trees.plan(journal, attempt, lanes.length);
    if ('outcome' in planned) return this.afterAttempt(attempt, planned.outcome);
    return { step: 'move', plan: planned.plan, lanes };
  }

  private async afterAttempt(attempt: number, outcome: Outcome): Promise<Next> {
    const { engine, journal } = this.task;
    if (outcome.status !== 'failed' || !outcome.retry) return { step: 'file' };
    if ((await new Copies(journal).check()) !== 'running') return { step: 'file', halted: true };
    const retryAt = Date.now() + engine.options.settings.fileFailRetryInterval * 1000;
    return { ...waitUntil(retryAt), attempt: attempt + 1 };
  }
}

function hasWorkLeft(result: LaneTaskResult | undefined): boolean {
  return Boolean(result?.cursor ?? result?.hasMore);
}

function waitUntil(retryAt: number): Next {
  const waitSeconds = Math.min(MAX_WAIT_SECONDS, Math.max(0, Math.ceil((retryAt - Date.now()) / 1000)));
  return { step: 'wait', waitSeconds, retryAt: waitSeconds < MAX_WAIT_SECONDS ? undefined : retryAt };
}
