import { isDeepStrictEqual } from 'node:util';

import pMap from 'p-map';

import { sum } from '../iceberg/totals';
import { MillraceError } from '../shared/errors';
import { logger } from '../shared/telemetry';
import { MINUTE_MS } from '../shared/time';
import { IncompatibleSchema } from './columns';
import type { TableContext } from './context';
import { countOf } from './deduplicator';
import type { NewFile } from './discovery';
import { LoadedFiles } from './loaded-files';
import { runTask, type Task, type TaskResult } from './loader';
import { publish } from './metrics';
import type { CommitRequest, PlanReply, UpdateReply, UpdateRequest } from './protocol';
import { isComplete, loadedCount, type Round, stateAfter, unnamedProblems } from './round';
import type { TableState } from './state';
import { REQUESTS_AT_ONCE } from './state-store';
import { behindSecondsOf, search } from './status';
import { planTasks } from './tasks';
import { keepInOrder } from './upkeep';
import { basisOf, type Version } from './versioned-table';

/** For writing the last chunk, the commit and the upkeep. */
const RESERVE_MS = 4 * MINUTE_MS;

/** Loads new raw files in rounds. Any number of these may run, and die, at any time: the first commit wins. */
export class TableWriter {
  constructor(
    private readonly context: TableContext,
    private readonly remainingMs: () => number,
  ) {}

  /** Runs a round here if it is one task, and otherwise has the state machine run it. */
  async update({
    isManual = false,
    rescan = false,
  }: Omit<UpdateRequest, 'action'> = {}): Promise<UpdateReply> {
    const { fanOut, now } = this.context;
    const startedAt = now();
    const version = await this.open(rescan);
    const asOf = version.state.fullScansAt.some((at) => at <= now()) ? undefined : version.state.asOf;
    const execution = await fanOut.look(version.state.generation, startedAt);
    if (!execution.isRunning) {
      const { round, tasks } = await this.planRound(version, isManual);
      if (tasks.length <= 1) {
        const results = await Promise.all(tasks.map((task) => this.run(task)));
        return { startedAt, asOf: (await this.finish(version, round, results)) ? round.startedAt : asOf };
      }
      await execution.start();
      publish({ behindSeconds: behindSecondsOf(version.state, round, startedAt) });
    }
    return { startedAt, asOf, isFanningOut: true, failure: execution.failure };
  }

  async plan(): Promise<PlanReply> {
    const version = await this.open(false);
    // The backlog may be on the page of the slow check that an update by hand has looked at.
    const { round, tasks } = await this.planRound(version, true);
    const put = (kind: string, value: unknown): Promise<string> =>
      this.context.store.put(version.state.generation, kind, value);
    return {
      round: await put('round', round),
      tasks: await Promise.all(tasks.map((task) => put('task', task))),
    };
  }

  async load(name: string): Promise<{ result: string }> {
    const { store } = this.context;
    const task = await store.get<Task>(name);
    return { result: await store.put(task.state.generation, 'result', await this.run(task)) };
  }

  /** Commits what the tasks achieved, also if some of them failed, and goes on if there is more. */
  async commit({ round: name, results: replies }: Omit<CommitRequest, 'action'>): Promise<void> {
    const { store, versions } = this.context;
    const version = await versions.read();
    // If another round came first, this one's objects may be gone.
    if (version?.state.generation !== parseInt(name)) return;
    const round = await store.get<Round>(name);
    if (round.basis !== basisOf(version.table)) return;
    const names = replies.flatMap(({ result }) => result ?? []);
    const results = await pMap(names, (result) => store.get<TaskResult>(result), {
      concurrency: REQUESTS_AT_ONCE,
    });

    const isCurrent = await this.finish(version, round, results);
    const failed = replies.find(({ result }) => result === undefined);
    if (failed)
      throw new MillraceError(`A task failed, and its files wait: ${failed.Cause ?? failed.Error ?? ''}`);
    if (!isCurrent && loadedCount(results) > 0) await this.startNext();
  }

  /** Not in this invocation: after a deploy its settings are the old ones, and would undo the change of the columns. */
  private async startNext(): Promise<void> {
    const { versions, fanOut, now } = this.context;
    const version = await versions.read();
    const execution = version && (await fanOut.look(version.state.generation, now()));
    if (execution?.isRunning === false) await execution.start();
  }

  private async open(rescan: boolean): Promise<Version> {
    try {
      return await this.context.versions.open(rescan);
    } catch (error) {
      if (error instanceof IncompatibleSchema) publish({ stopped: 1 });
      throw error;
    }
  }

  private async planRound(version: Version, checksAnyway: boolean): Promise<{ round: Round; tasks: Task[] }> {
    const { settings, taskLimits, now } = this.context;
    const { generation, layout, months } = version.state;
    const startedAt = now();
    const { files, ...findings } = await search(this.context, version.state, startedAt, checksAnyway);
    const checked = await this.hoursWithCheckedIds(version.state, files);
    return {
      round: { ...findings, basis: basisOf(version.table), startedAt, fileCount: files.length },
      tasks: planTasks(files, (hour) => checked.has(hour), taskLimits).map((members) => ({
        state: { generation, layout, months },
        schema: settings.schema,
        files: members,
      })),
    };
  }

  private async hoursWithCheckedIds(state: TableState, files: readonly NewFile[]): Promise<Set<number>> {
    const { settings, store, maxIdsAnHour } = this.context;
    if (settings.schema.idField === undefined) return new Set();
    const loaded = new LoadedFiles(store, state);
    const hours = new Set(files.flatMap(({ hour }) => hour ?? []));
    for (const hour of hours) if (countOf(await loaded.idRunsOf(hour)) >= maxIdsAnHour) hours.delete(hour);
    return hours;
  }

  private run(task: Task): Promise<TaskResult> {
    return runTask(task, this.context, () => this.remainingMs() < RESERVE_MS);
  }

  /** Says whether the table now has all that was there when the round started. */
  private async finish(base: Version, round: Round, results: readonly TaskResult[]): Promise<boolean> {
    const version = await this.commitRound(base, round, results);
    if (!version) {
      logger.info('Another round came first');
      return false;
    }
    const { state } = version;
    const isWhole = isComplete(round, results);
    const isCurrent = isWhole && !round.hasMore && !state.fullScansAt.some((at) => at <= round.startedAt);
    const counts = {
      behindSeconds: isCurrent ? 0 : behindSecondsOf(state, round, this.context.now()),
      repeats: sum(results, ({ repeats }) => repeats),
      uncheckedIds: sum(results, ({ uncheckedIds }) => uncheckedIds),
      problemFiles: state.problems.length,
    };
    publish(counts);
    logger.info('Round finished', {
      rawFiles: loadedCount(results),
      ...counts,
      firstProblem: state.problems[0]?.reason,
    });

    if (isWhole)
      await this.context.notices.retire(round.notices, new Set(results.flatMap(({ missing }) => missing)));
    await keepInOrder(version, round.startedAt, { ...this.context, ...this.context.settings });
    return isCurrent;
  }

  private async commitRound(
    base: Version,
    round: Round,
    results: readonly TaskResult[],
  ): Promise<Version | undefined> {
    const { store, versions } = this.context;
    let next = stateAfter(base.state, round, results);
    const unnamed = isComplete(round, results) ? [] : unnamedProblems(next, results);
    if (unnamed.length > 0) {
      const keys = [...(await store.getKeys(next.setAside)), ...unnamed];
      next = { ...next, setAside: await store.put(base.state.generation, 'aside', keys) };
    }
    // The time alone is not worth a commit.
    if (isDeepStrictEqual(JSON.parse(JSON.stringify({ ...next, asOf: base.state.asOf })), base.state))
      return base;
    const months = await new LoadedFiles(store, base.state).with(results.flatMap(({ hours }) => hours));
    return versions.commit(
      base,
      { ...next, months },
      { append: results.flatMap(({ dataFiles }) => dataFiles) },
    );
  }
}
