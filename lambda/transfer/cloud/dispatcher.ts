import { randomBytes } from 'node:crypto';

import pMap from 'p-map';

import { retryOnConflict } from '../retry-on-conflict';
import { executionName, type Executions } from './executions';
import { LEDGER_KEY } from './folders';
import { type Ledger, readLedger, writeLedger } from './ledger';
import { ownedBy } from './ownership';
import type { RunState } from './run-state';
import type { TransferBucket } from './transfer-bucket';
import { LISTED_KEYS, listWaiting } from './waiting';

const MAX_REASON_LENGTH = 500;
const REQUESTS_AT_ONCE = { concurrency: 10, stopOnError: false };

export interface ConcurrencyLimits {
  readonly transfers: number;
  readonly lanesEach: number;
}

export interface Wake {
  /** The last states of executions that say they are over. */
  readonly ended?: readonly RunState[];
  /** Also ask after every execution, in case one has died or was never started. */
  readonly sweep?: boolean;
}

/** Gives the free slots to the oldest TDFs. It moves none: each run's execution does that for its own. */
export class Dispatcher {
  private lastSeen?: Ledger;

  constructor(
    private readonly bucket: TransferBucket,
    private readonly executions: Executions,
    private readonly limits: ConcurrencyLimits,
  ) {}

  async dispatch({ ended = [], sweep = false }: Wake): Promise<void> {
    let known: Set<string> | undefined;
    // An ending changes the ledger that has its run, and the conditional write then shows if that was out of date.
    const isSureToWrite = !sweep && this.lastSeen?.runs.some((state) => endingOf(state, ended));
    let remembered = isSureToWrite ? this.lastSeen : undefined;
    const ledger = await retryOnConflict(LEDGER_KEY, async () => {
      const before = remembered ?? (await readLedger(this.bucket));
      remembered = undefined;
      known ??= new Set(before.runs.map(({ run }) => executionName(run)));
      const owned = ownedBy(this.executions.stateMachineArn, before, this.bucket.name);
      // The runs of a takeover must not start before it is stored.
      const stored = sweep ? owned.runs.filter((state) => before.runs.includes(state)) : [];
      const found = await pMap(stored, (run) => this.executions.lookAfter(run), REQUESTS_AT_ONCE);
      const after = await this.admit(
        afterEndings(owned, [...ended, ...found.flatMap((state) => state ?? [])]),
      );
      const isSame = JSON.stringify(after) === JSON.stringify(before);
      return isSame ? after : writeLedger(this.bucket, after);
    });
    this.lastSeen = ledger;
    const fresh = ledger.runs.filter(({ run }) => !known?.has(executionName(run)));
    await pMap(fresh, (state) => this.executions.start(state), REQUESTS_AT_ONCE);
  }

  private async admit(ledger: Ledger): Promise<Ledger> {
    const free = this.limits.transfers - ledger.runs.length;
    if (free <= 0) return ledger;
    // A TDF that has the name of a running one waits for it.
    const taken = new Set(ledger.runs.map(({ run }) => run.name));
    const isFree = (name: string): boolean => !taken.has(name);

    const listed =
      ledger.next.filter(isFree).length >= free ? ledger : await listWaiting(this.bucket, ledger, taken);
    const admitted = listed.next.filter(isFree).slice(0, free);
    return {
      ...listed,
      runs: [...listed.runs, ...admitted.map((name) => this.firstState(name))],
      next: listed.next.filter((name) => !admitted.includes(name)),
      stuck: listed.stuck.filter(({ name }) => !admitted.includes(name)),
    };
  }

  private firstState(name: string): RunState {
    const id = `${name.replace(/[^A-Za-z\d]+/g, '-').slice(-40)}-${randomBytes(8).toString('hex')}`;
    return {
      run: { id, name, leg: 1, maxLanes: this.limits.lanesEach },
      step: 'claim',
      attempt: 1,
      tasks: 0,
    };
  }
}

function endingOf(state: RunState, ended: readonly RunState[]): RunState | undefined {
  return ended.find(({ run }) => executionName(run) === executionName(state.run));
}

/** Frees the slots of the runs that are done, and gives each of the others its next execution. */
function afterEndings(ledger: Ledger, ended: readonly RunState[]): Ledger {
  const stuck = [...ledger.stuck];
  const runs = ledger.runs.flatMap((state) => {
    const last = endingOf(state, ended);
    if (!last) return state;
    const reason = last.failure?.slice(0, MAX_REASON_LENGTH) ?? '';
    if (last.stuck) stuck.push({ name: state.run.name, reason, since: Date.now() });
    return last.step === 'release'
      ? []
      : { ...last, run: { ...state.run, leg: state.run.leg + 1 }, tasks: 0 };
  });
  return { ...ledger, runs, stuck: stuck.slice(-LISTED_KEYS) };
}
