import assert from 'node:assert/strict';
import type { IncomingMessage } from 'node:http';

import { formatTdf } from '../../lambda/transfer/tdf/format';
import { parseConfig } from '../../lib/config';
import { TransferStack } from '../../lib/transfer/stack';
import { startServer } from '../../test/support/http';
import { type S3Rig, simulatedContent } from '../../test/support/s3';
import { readHead } from '../../test/support/s3/wire';
import { synthesizeDefinition } from '../../test/support/transfer-cloud/definition';
import { Execution } from '../../test/support/transfer-cloud/interpreter';
import { startStepFunctions, STATE_MACHINE_ARN } from '../../test/support/transfer-cloud/step-functions';
import { environmentFor } from '../support/processes';
import { LocalFunction } from './function';
import { type Counts, readMeter, startSlowS3 } from './meter';
import { bundleOf, newApp } from './synth';
import { Trace, type Traced } from './trace';
import { LocalWakeQueue } from './wake-queue';

export const LATENCY_MS = 100;
const ACCOUNT_SETTINGS = JSON.stringify({ AccountLimit: { UnreservedConcurrentExecutions: 1000 } });

export interface Copied extends Counts, Traced {
  readonly parts: number;
  /** From the arrival in `queue/` to the end of the last execution. */
  readonly seconds: number;
  /** From the first part's request to the last one's reply. */
  readonly partSeconds: number;
  /** Of the benchmark's own process, which is S3 and Step Functions, while the parts were sent. */
  readonly serverCpuSeconds: number;
}

/** The transfer stack's own bundles and state machine, on an S3 whose objects have a size and no bytes. */
export class LocalTransfer {
  readonly stack: TransferStack;
  private readonly definition = synthesizeDefinition();
  private readonly executions = new Map<string, Execution>();
  private readonly trace = new Trace();
  private readonly wakeQueue = new LocalWakeQueue(async (event) =>
    this.trace.end(await this.dispatcher.measure(event)),
  );
  private readonly worker: LocalFunction;
  private dispatcher!: LocalFunction;

  private constructor(
    private readonly s3: S3Rig,
    threadsAtOnce?: number,
  ) {
    this.stack = new TransferStack(newApp(), { config: parseConfig({ transfer: { threadsAtOnce } }) });
    this.worker = new LocalFunction(bundleOf(this.stack.transfer.worker), {
      ...environmentFor(s3.endpoint),
      TRANSFER_BUCKET: 'transfer',
      BUCKET_0: 'data',
      BUCKET_1: 'data',
    });
  }

  static async start(threadsAtOnce?: number): Promise<LocalTransfer> {
    const cloud = new LocalTransfer(await startSlowS3(['transfer', 'data'], LATENCY_MS), threadsAtOnce);
    const stepFunctions = await startStepFunctions(cloud.executions, (input, start) =>
      cloud.execute(input, start),
    );
    const lambda = await startServer((request, response) => {
      cloud.trace.note(readHead(request))();
      response.end(ACCOUNT_SETTINGS);
    });
    cloud.s3.intercept((request, forward) => {
      const answered = cloud.trace.note(request);
      return forward().finally(answered);
    });
    cloud.dispatcher = new LocalFunction(bundleOf(cloud.stack.transfer.dispatcher), {
      ...environmentFor(cloud.s3.endpoint),
      AWS_ENDPOINT_URL_SFN: stepFunctions.url,
      AWS_ENDPOINT_URL_LAMBDA: lambda.url,
      TRANSFER_BUCKET: 'transfer',
      TRANSFERS_AT_ONCE: '10',
      STATE_MACHINE_ARN,
    });
    return cloud;
  }

  async copy(size: number): Promise<Copied> {
    const data = this.s3.store.bucket('data');
    data.objects.clear();
    data.write({ key: 'source', headers: {} }, simulatedContent(size), { headers: {}, tags: {} });
    const copied = await this.run([['source', 'target']]);
    assert.equal(data.objects.get('target')?.size, size);
    return copied;
  }

  async copyTree(objects: number, size: number): Promise<Copied> {
    const data = this.s3.store.bucket('data');
    data.objects.clear();
    for (let index = 0; index < objects; index++)
      data.write({ key: `in/${index}`, headers: {} }, simulatedContent(size), { headers: {}, tags: {} });
    const copied = await this.run([['in/', 'out/']]);
    assert.equal(data.objects.size, 2 * objects);
    return copied;
  }

  /** Queues a TDF for each of `count` objects at the same moment. */
  async copyEach(count: number, size: number): Promise<Copied> {
    const data = this.s3.store.bucket('data');
    data.objects.clear();
    const names = Array.from({ length: count }, (_, index) => String(index));
    for (const name of names)
      data.write({ key: `in/${name}`, headers: {} }, simulatedContent(size), { headers: {}, tags: {} });
    const copied = await this.run(names.map((name) => [`in/${name}`, `out/${name}`]));
    assert.equal(data.objects.size, 2 * count);
    return copied;
  }

  /** What the schedule does each minute, with nothing queued. */
  async sweep(): Promise<Counts> {
    this.wakeQueue.send('events', { source: 'aws.events' });
    await this.wakeQueue.drained();
    return this.readMeter();
  }

  close(): void {
    this.worker.close();
    this.dispatcher.close();
  }

  private async run(copies: readonly (readonly [source: string, target: string])[]): Promise<Copied> {
    const earlier = this.executions.size;
    for (const [index, [source, target]] of copies.entries()) {
      const tdf = { Source: `s3://data/${source}`, 'Destination Bucket': 'data', 'Destination Key': target };
      await this.s3.direct.put('transfer', `queue/${earlier + index}.tdf`, formatTdf(tdf));
    }

    const parts = this.watchParts();
    const startedAt = performance.now();
    copies.forEach(() => this.wakeQueue.send('events', { source: 'aws.s3' }));
    let [transitions, seconds] = [0, 0];
    for (let at = earlier; at < earlier + copies.length; at++) {
      if (this.executions.size <= at) await this.wakeQueue.drained();
      const execution = [...this.executions.values()][at];
      await execution.done;
      assert.equal(execution.status, 'SUCCEEDED', execution.cause);
      transitions += execution.transitions;
      seconds = (performance.now() - startedAt) / 1000;
    }
    await this.wakeQueue.drained();

    return { ...this.readMeter(), ...parts(), ...this.trace.take(), seconds, transitions };
  }

  private execute(input: unknown, start: IncomingMessage): Execution {
    const follow = this.trace.beginChain(start);
    return new Execution(this.definition, input, {
      invoke: (event) => follow(this.worker.measure(event)),
      sendMessage: (state) => this.wakeQueue.send('executions', state),
      wait: () => assert.fail('An attempt failed.'),
    });
  }

  private readMeter(): Counts {
    const messages = this.dispatcher.invocations.length;
    return { ...readMeter(this.s3, [this.worker, this.dispatcher]), messages };
  }

  /** Gives the function that ends the watch. */
  private watchParts(): () => Pick<Copied, 'parts' | 'partSeconds' | 'serverCpuSeconds'> {
    let [parts, answered, first, last] = [0, 0, 0, 0];
    let [cpuAtFirst, cpu] = [process.cpuUsage(), { user: 0, system: 0 }];
    const stop = this.s3.intercept(async ({ partNumber }, forward) => {
      if (partNumber && parts++ === 0) [first, cpuAtFirst] = [performance.now(), process.cpuUsage()];
      const reply = await forward();
      if (partNumber && ++answered === parts) [last, cpu] = [performance.now(), process.cpuUsage(cpuAtFirst)];
      return reply;
    });
    return () => {
      stop();
      return { parts, partSeconds: (last - first) / 1000, serverCpuSeconds: (cpu.user + cpu.system) / 1e6 };
    };
  }
}
