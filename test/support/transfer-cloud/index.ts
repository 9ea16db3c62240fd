import { AsyncLocalStorage } from 'node:async_hooks';

import { SFNClient } from '@aws-sdk/client-sfn';

import { connection } from '../../../lambda/shared/clients';
import { restrictedTo } from '../../../lambda/transfer/access';
import { parseCloudTdf } from '../../../lambda/transfer/cloud/cloud-request';
import { Dispatcher, type ConcurrencyLimits, type Wake } from '../../../lambda/transfer/cloud/dispatcher';
import { Executions } from '../../../lambda/transfer/cloud/executions';
import type { WorkerEvent } from '../../../lambda/transfer/cloud/run-state';
import { TransferBucket } from '../../../lambda/transfer/cloud/transfer-bucket';
import { Worker } from '../../../lambda/transfer/cloud/worker';
import { TransferEngine } from '../../../lambda/transfer/engine';
import { DEFAULT_TRANSFER_SETTINGS, type TransferSettings } from '../../../lambda/transfer/settings';
import { type S3Rig, startS3 } from '../s3';
import { contentOf, simulatedContent } from '../s3/store';
import { synthesizeDefinition } from './definition';
import { Execution, namedError } from './interpreter';
import { startStepFunctions, STATE_MACHINE_ARN } from './step-functions';

export { namedError } from './interpreter';

/** One call of a Lambda function. Once it is dead, its requests reach nothing and its result is lost. */
export interface Invocation {
  dead: boolean;
}

export interface CloudOptions extends Partial<TransferSettings> {
  readonly adaptsThreads?: boolean;
  readonly limits?: ConcurrencyLimits;
  readonly sourceUrls?: string[];
  readonly workerTimeoutMs?: number;
  readonly checkIntervalMs?: number;
  readonly Engine?: typeof TransferEngine;
}

export const tdfOf = (source: string, target: string, more = '') =>
  `Source = ${source.includes('://') ? '' : 's3://data/'}${source}\nDestination Bucket = data\nDestination Key = ${target}\n${more}`;

/** The real dispatcher and worker, joined by the synthesized state machine, on the S3 rig. */
export class TransferCloud {
  readonly executions = new Map<string, Execution>();
  /** Called when a function has had the answer to a request, before it can act on it. */
  afterRequest?: (invocation: Invocation) => void;
  /** Throwing refuses the invocation. */
  beforeInvoke?: (event: WorkerEvent) => unknown;
  onWait?: (seconds: number) => void;
  dropsEvents = false;

  private readonly definition = synthesizeDefinition();
  private readonly invocation = new AsyncLocalStorage<Invocation>();
  private readonly pending = new Set<Promise<unknown>>();
  private readonly requestHandler = this.mortalConnection();
  private stepFunctions!: { url: string; close(): Promise<void> };
  private dispatcher!: Dispatcher;
  private invokeWorker!: (event: WorkerEvent) => Promise<unknown>;

  private constructor(readonly s3: S3Rig) {}

  static async start(): Promise<TransferCloud> {
    const cloud = new TransferCloud(await startS3({ buckets: ['transfer', 'data'] }));
    cloud.stepFunctions = await startStepFunctions(cloud.executions, (input) => cloud.execute(input));
    return cloud;
  }

  /** Starts afresh, with empty buckets. */
  deploy(options: CloudOptions = {}): void {
    const {
      adaptsThreads,
      limits,
      sourceUrls = [],
      workerTimeoutMs = 900_000,
      checkIntervalMs = 20,
      Engine = TransferEngine,
      ...settings
    } = options;
    this.s3.reset();
    this.executions.clear();
    this.afterRequest = this.beforeInvoke = this.onWait = undefined;
    this.dropsEvents = false;

    const { requestHandler } = this;
    const bucketFor = (role: string) =>
      new TransferBucket(this.s3.clientFor(role, { requestHandler }), 'transfer');
    const data = [{ bucket: 'data', prefix: '' }];
    const engine = new Engine({
      settings: { ...DEFAULT_TRANSFER_SETTINGS, maxPartRetries: 2, fileFailRetryInterval: 0, ...settings },
      adaptsThreads,
      access: restrictedTo({ sourceBuckets: data, destinationBuckets: data, sourceUrls }),
      readRequest: parseCloudTdf,
      s3: { ...this.s3.configFor('worker'), requestHandler },
      timings: { firstBackoffMs: 1, reportIntervalMs: 20 },
    });
    const worker = new Worker(engine, bucketFor('worker'), checkIntervalMs);
    this.invokeWorker = (event) => worker.handle(event, workerTimeoutMs);

    const { credentials } = this.s3.configFor('dispatcher');
    const sfn = new SFNClient({ endpoint: this.stepFunctions.url, credentials, requestHandler });
    const executions = new Executions(sfn, STATE_MACHINE_ARN);
    this.dispatcher = new Dispatcher(
      bucketFor('dispatcher'),
      executions,
      limits ?? { transfers: 10, lanesEach: 70 },
    );
  }

  /** Wakes a dispatcher at once, whether or not another is running. */
  wake(wake: Wake = {}): void {
    if (!this.dropsEvents) this.track(this.asLambda(() => this.dispatcher.dispatch(wake)).catch(ignoreDeath));
  }

  /** Wakes the dispatcher, and waits until nothing is running any more. */
  async settle(wake?: Wake): Promise<void> {
    this.wake(wake);
    while (this.pending.size > 0) await Promise.all(this.pending);
  }

  /** Stores an object at once, so that it can happen between two requests. A number is a size without bytes. */
  put(bucket: string, key: string, body: string | Buffer | number, modified?: Date): void {
    const content = typeof body === 'number' ? simulatedContent(body) : contentOf(Buffer.from(body));
    const stored = this.s3.store
      .bucket(bucket)
      .write({ key, headers: {} }, content, { headers: {}, tags: {} });
    if (modified) Object.assign(stored, { lastModified: modified });
  }

  get objects() {
    return this.s3.store.bucket('transfer').objects;
  }

  text(key: string): string | undefined {
    return this.objects.get(key)?.bytes?.toString();
  }

  copy(from: string, to: string): void {
    this.put('transfer', to, this.objects.get(from)!.bytes!);
  }

  move(from: string, to: string): void {
    this.copy(from, to);
    this.objects.delete(from);
  }

  /** Everything in the transfer bucket but the ledger. */
  keys(): string[] {
    return [...this.objects.keys()].filter((key) => key !== 'system/ledger.json').sort();
  }

  /** The part numbers that S3 has accepted, in ascending order and with any repeats. */
  partsSent(): number[] {
    const sent = this.s3.requests.filter(({ partNumber, status }) => partNumber && status === 200);
    return sent.map(({ partNumber }) => partNumber!).sort((a, b) => a - b);
  }

  async close(): Promise<void> {
    await Promise.all([this.s3.close(), this.stepFunctions.close()]);
  }

  private execute(input: unknown): Execution {
    const execution = new Execution(this.definition, input, {
      invoke: async (event) => {
        await this.beforeInvoke?.(event);
        return this.asLambda(() => this.invokeWorker(event));
      },
      sendMessage: (state) => this.wake({ ended: [state] }),
      wait: (seconds) => this.onWait?.(seconds),
    });
    this.track(execution.done);
    return execution;
  }

  private track(work: Promise<unknown>): void {
    const tracked = work.finally(() => this.pending.delete(tracked));
    this.pending.add(tracked);
  }

  private asLambda<T>(handler: () => Promise<T>): Promise<T> {
    const invocation = { dead: false };
    return this.invocation.run(invocation, handler).finally(() => requireAlive(invocation));
  }

  private mortalConnection() {
    const { requestHandler } = connection({ maxSockets: Infinity });
    const handle = requestHandler.handle.bind(requestHandler);
    requestHandler.handle = async (...args) => {
      const invocation = this.invocation.getStore()!;
      requireAlive(invocation);
      const reply = await handle(...args);
      this.afterRequest?.(invocation);
      if (invocation.dead) reply.response.body.resume();
      requireAlive(invocation);
      return reply;
    };
    return requestHandler;
  }
}

function requireAlive({ dead }: Invocation): void {
  if (dead) throw namedError('Sandbox.Timedout', 'Task timed out');
}

function ignoreDeath(error: Error): void {
  if (error.name !== 'Sandbox.Timedout') throw error;
}
