import { adviseTdf } from '../advice';
import { type Failure, failureOf, TransferError } from '../failures';
import { HttpClient } from '../sources/http';
import { S3Source } from '../sources/s3-source';
import type { Source } from '../sources/source';
import { UrlSource } from '../sources/url-source';
import { parseTdf } from '../tdf/parse';
import { unfinishedBlock } from '../tdf/read-report';
import {
  failedLines,
  haltedLine,
  type HaltStatus,
  openingLines,
  type PartTally,
  planLines,
} from '../tdf/report';
import type { TransferRequest } from '../tdf/request';
import { Buckets } from '../buckets';
import { AdaptiveThreads } from './adaptive-threads';
import { Bandwidth } from './bandwidth';
import { BufferPool } from './buffer-pool';
import { finishAttempt, tallyOf, type Verdict } from './finish-attempt';
import { moveParts, moveSingle } from './move-parts';
import { StreamMover } from './move-stream';
import { planAttempt } from './plan-attempt';
import { LaneRunner } from './lane-runner';
import { Target } from './target';
import { isTransferOf } from '../tdf/transfer-id';
import type {
  ActiveTdf,
  Control,
  EngineOptions,
  Job,
  Lane,
  LaneResult,
  Outcome,
  Plan,
  Timings,
} from './types';

const DEFAULT_TIMINGS: Timings = { idleTimeoutMs: 60_000, firstBackoffMs: 250, reportIntervalMs: 2000 };

/**
 * An attempt in three steps: `plan`, `move` for each lane, and `finish`. They share nothing but the plan and
 * the TDF, so they can run in different processes, and each is safe to repeat after a crash. A step reports
 * what goes wrong with the transfer in its result, and throws only when the TDF cannot be read or written.
 */
export class TransferEngine {
  private readonly timings: Timings;
  readonly buckets: Buckets;
  readonly readRequest: (text: Uint8Array) => TransferRequest;
  /** For the small objects of all trees. */
  readonly adaptiveThreads?: AdaptiveThreads;
  private readonly http: HttpClient;
  private readonly buffers: BufferPool;

  constructor(
    readonly options: EngineOptions,
    parent?: TransferEngine,
  ) {
    this.readRequest = options.readRequest ?? parseTdf;
    this.timings = { ...DEFAULT_TIMINGS, ...options.timings };
    const { idleTimeoutMs } = this.timings;
    const bandwidth = options.maxBandwidth ? new Bandwidth(options.maxBandwidth) : undefined;
    // Threads already bound the connections, and a request that waits for a socket can time out.
    this.buckets =
      parent?.buckets ?? new Buckets({ idleTimeoutMs, maxSockets: Infinity, bandwidth }, options.s3);
    this.http = parent?.http ?? new HttpClient(options.access, idleTimeoutMs, options.sourceHeaders);
    this.buffers = parent?.buffers ?? new BufferPool();
    if (options.adaptsThreads)
      this.adaptiveThreads = parent?.adaptiveThreads ?? new AdaptiveThreads(options.settings.threadsAtOnce);
  }

  /** An engine that finds its requests or files another way, over the same connections and bandwidth. */
  with(options: Pick<EngineOptions, 'readRequest' | 'openDisk'>): TransferEngine {
    return new TransferEngine({ ...this.options, ...options }, this);
  }

  /** Opens the attempt's report block. No part is sent before the TDF names its upload. */
  async plan(
    tdf: ActiveTdf,
    attempt: number,
    signal?: AbortSignal,
    movesNext = false,
  ): Promise<{ plan: Plan } | { outcome: Outcome }> {
    const text = await tdf.read();
    const start = { attempt, startedAt: Date.now() };
    const opening = openingLines(start, this.options.settings.threadsAtOnce);
    let job: Job;
    let plan: Plan;
    try {
      job = this.open(tdf, text);
      plan = await planAttempt(job, start, signal, movesNext);
    } catch (error) {
      return { outcome: await this.fail(tdf, failureOf(error), attempt, opening) };
    }
    await tdf.append([...opening, ...planLines(plan), ...job.target.concessions.reportLines]);
    return { plan };
  }

  async move(tdf: ActiveTdf, plan: Plan, lane: Lane, control: Control = {}): Promise<LaneResult> {
    if (plan.mode === 'landed') return {};
    const text = await tdf.read();
    let runner: LaneRunner | undefined;
    try {
      const job = this.open(tdf, text, plan);
      runner = new LaneRunner(job, plan, control);
      if (lane.cursor?.failure) runner.fail(lane.cursor.failure);
      if (plan.mode === 'stream') return await new StreamMover(job, plan, lane, runner).move();
      return await (plan.mode === 'parts' ? moveParts : moveSingle)(job, plan, lane, runner);
    } catch (error) {
      return { failure: failureOf(error) };
    } finally {
      await runner?.close();
    }
  }

  /** Closes the report block with Succeeded or Failed. */
  async finish(tdf: ActiveTdf, plan: Plan, results: readonly LaneResult[]): Promise<Outcome> {
    const text = await tdf.read();
    let verdict: Verdict;
    try {
      verdict = await finishAttempt(this.open(tdf, text, plan), plan, results);
    } catch (error) {
      verdict = { failure: failureOf(error), lines: [] };
    }
    if (verdict.failure) return this.fail(tdf, verdict.failure, plan.attempt, verdict.lines, verdict.tally);
    await tdf.append(verdict.lines);
    return { status: 'succeeded' };
  }

  /** Closes the report block of an attempt that was stopped. Its upload stays open for a resume. */
  async halt(tdf: ActiveTdf, plan: Plan, status: HaltStatus): Promise<void> {
    await tdf.append([haltedLine(status, tallyOf(await tdf.read(), plan))]);
  }

  /** Aborts the upload that a TDF's report names, if there is one. Call it once no part is in flight. */
  async abandon(text: Uint8Array): Promise<void> {
    const uploadId = unfinishedBlock(text)?.uploadId;
    if (!uploadId) return;
    const request = this.readRequest(text);
    this.options.access.checkDestination(request.destination);
    await new Target(request, this.buckets.for(request)).abort(uploadId);
  }

  /** Whether S3 answers at all, be it with a refusal. */
  async canReach(bucket: string): Promise<boolean> {
    return this.buckets.findRegion(bucket).then(
      () => true,
      (error: unknown) => failureOf(error).kind !== 'offline',
    );
  }

  /** Whether an outage is over: S3 answers, and so does the server of a URL. */
  async isOnline(request: TransferRequest, signal: AbortSignal): Promise<boolean> {
    if (!(await this.canReach(request.destination.bucket))) return false;
    if (request.source.kind !== 'url') return true;
    return this.openSource(request)
      .pin(signal)
      .then(
        () => true,
        (error: unknown) => failureOf(error).kind !== 'offline',
      );
  }

  /** Closes the report block with Failed, after the given lines, and says whether another attempt is due. */
  async fail(
    tdf: ActiveTdf,
    failure: Failure,
    attempt: number,
    lines: readonly string[],
    tally?: PartTally,
  ): Promise<Outcome> {
    // Even the last attempt is followed by the one that does without ranges.
    const attempts = this.options.settings.maxFileRetries + (failure.fault === 'ranges' ? 1 : 0);
    const retry = failure.kind !== 'permanent' && attempt < attempts;
    await tdf.append([...lines, ...failedLines(adviseTdf(failure, retry), tally)]);
    return { status: 'failed', failure, retry };
  }

  private open(tdf: ActiveTdf, text: Uint8Array, plan?: Plan): Job {
    const { settings, access, waitsOutOutages = false } = this.options;
    const request = this.readRequest(text);
    if (plan && !isTransferOf(request, plan.id)) {
      throw new TransferError('replan', 'The TDF was edited while it ran.', 'edited');
    }
    const source = this.openSource(request);
    access.checkDestination(request.destination);
    const onWritten = (etag: string): void => plan && source.onCopied?.(plan.pin, etag);
    const target = new Target(request, this.buckets.for(request), onWritten);
    return {
      tdf,
      text,
      request,
      source,
      target,
      settings,
      waitsOutOutages,
      timings: this.timings,
      buffers: this.buffers,
    };
  }

  private openSource(request: TransferRequest): Source {
    const { source: location } = request;
    const { access, openDisk } = this.options;
    if (location.kind === 'url') {
      const url = new URL(location.url);
      access.checkUrl(url);
      const isNetworkDown = async (): Promise<boolean> => !(await this.canReach(request.destination.bucket));
      return new UrlSource(url, this.http, this.options.waitsOutOutages ? isNetworkDown : undefined);
    }
    if (location.kind === 's3') {
      access.checkSource(location);
      return new S3Source(location, this.buckets.for(request), request);
    }
    if (openDisk) return openDisk(location.path);
    throw new TransferError(
      'permanent',
      'The Source is a path on disk, which the cloud cannot read. Run "millrace watch" on the machine that has the file.',
    );
  }
}
