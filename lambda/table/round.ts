import { sum } from '../iceberg/totals';
import type { Findings } from './discovery';
import type { TaskResult } from './loader';
import type { Problem, TableState } from './state';
import { withFullScan } from './versioned-table';

/** One search for new files, their tasks, and one commit. */
export interface Round extends Omit<Findings, 'files'> {
  /** Of the version that it was planned on. */
  readonly basis: string;
  readonly startedAt: number;
  readonly fileCount: number;
}

/** Each is read again in every round. Further ones are found again by a full pass, once one of these is mended. */
const MAX_PROBLEMS = 200;

export function loadedCount(results: readonly TaskResult[]): number {
  return sum(results, ({ hours }) => sum(hours, ({ keys }) => keys.length));
}

/** Whether the tasks got through every file that was found. */
export function isComplete({ fileCount }: Round, results: readonly TaskResult[]): boolean {
  return (
    loadedCount(results) + sum(results, ({ problems, missing }) => problems.length + missing.length) ===
    fileCount
  );
}

/** The state after a round, but for its `months`. */
export function stateAfter(state: TableState, round: Round, results: readonly TaskResult[]): TableState {
  const gone = new Set(
    results.flatMap(({ hours, missing }) => [...hours.flatMap(({ keys }) => keys), ...missing]),
  );
  const remaining = state.problems.filter(({ key }) => !gone.has(key));
  const problems = new Map<string, Problem>(
    [...remaining, ...results.flatMap((result) => result.problems)].map((problem) => [problem.key, problem]),
  );
  const mustFindOthers = state.hasMoreProblems && remaining.length < state.problems.length;

  const uncompacted = { ...state.uncompacted };
  for (const { partition } of results.flatMap(({ dataFiles }) => dataFiles))
    uncompacted[partition] = { files: (uncompacted[partition]?.files ?? 0) + 1, writtenAt: round.startedAt };

  const progress = isComplete(round, results) ? round.progress : state;
  const { listFrom, scanAfter, fullScansAt, setAside, asOf } = progress;
  return {
    ...state,
    ...{ listFrom, scanAfter, fullScansAt, setAside, asOf },
    ...(mustFindOthers && withFullScan(round.startedAt, false)),
    rawFiles: state.rawFiles + loadedCount(results),
    repeats: state.repeats + sum(results, ({ repeats }) => repeats),
    problems: [...problems.values()].slice(0, MAX_PROBLEMS),
    hasMoreProblems: problems.size > MAX_PROBLEMS || (state.hasMoreProblems && !mustFindOthers),
    uncompacted,
  };
}

/** The problem files of a round that the state after it has no room to name. */
export function unnamedProblems({ problems }: TableState, results: readonly TaskResult[]): string[] {
  const named = new Set(problems.map(({ key }) => key));
  return results.flatMap((result) => result.problems.map(({ key }) => key)).filter((key) => !named.has(key));
}
