import type { Lane, LaneResult, Plan } from '../engine/types';
import type { TreeLaneResult, TreePlan } from '../tree';

/** One stay of a TDF in `in-progress/`. */
export interface Run {
  readonly id: string;
  readonly name: string;
  /**
   * The execution number, from 1: a run's executions follow one another. The key is in the ledger and the
   * state, so it keeps its spelling for executions that outlast an upgrade.
   */
  readonly leg: number;
  /** The run's share of the account's Lambda concurrency. */
  readonly maxLanes: number;
}

export type Step = 'claim' | 'plan' | 'move' | 'wait' | 'file' | 'release';

/** The state machine's whole state. It never holds a TDF's text, and so no URL. */
export interface RunState {
  readonly run: Run;
  /** What the state machine does next. */
  readonly step: Step;
  readonly attempt: number;
  /** Lambda tasks in this execution so far, which bounds its history. */
  readonly tasks: number;

  readonly plan?: Plan | TreePlan;
  /** The lanes with work left, and what each returned from this round. */
  readonly lanes?: readonly Lane[];
  readonly results?: readonly LaneTaskResult[];
  /** The results of the lanes that ended in earlier rounds. */
  readonly ended?: readonly LaneResult[];

  /** When the next attempt is due, in epoch milliseconds. */
  readonly retryAt?: number;
  readonly waitSeconds?: number;

  /** The TDF is in `complete/`, and only its journal, which has this ETag, is left to remove. */
  readonly filedJournal?: string;
  /** The TDF was paused or taken away. */
  readonly halted?: boolean;
  /** Why a step or a whole execution broke down, as Step Functions reports it. */
  readonly error?: { readonly Error: string; readonly Cause?: string };
  /** Why the run failed. */
  readonly failure?: string;
  /** The TDF could not even be taken from the queue. */
  readonly stuck?: boolean;
}

/** What a step decides. The rest of the state is dropped. */
export type Next = Pick<RunState, 'step'> & Partial<RunState>;

export interface LaneTaskResult extends LaneResult, TreeLaneResult {
  readonly halted?: boolean;
}

export type WorkerEvent =
  | { readonly action: 'claim' | 'plan' | 'finish' | 'file'; readonly state: RunState }
  | { readonly action: 'move'; readonly run: Run; readonly plan: Plan | TreePlan; readonly lane: Lane };

/** The error of an execution that has filed its TDF as failed, and so left nothing to clear up. */
export const TRANSFER_FAILED = 'TransferFailed';
