import validate from 'asl-validator';

import { TransferEngine } from '../../../lambda/transfer/engine';
import { MAX_PART_BYTES, MIN_PART_BYTES, partRange } from '../../../lambda/transfer/engine/part-sizes';
import type { ActiveTdf, Lane, LaneResult, Plan } from '../../../lambda/transfer/engine/types';
import { RETRYABLE } from '../../../lambda/transfer/failures';
import { simulatedContent } from '../../support/s3';
import { type CloudOptions, namedError, tdfOf, TransferCloud } from '../../support/transfer-cloud';
import { synthesizeDefinition } from '../../support/transfer-cloud/definition';
import { startWebServer } from '../../support/web-server';

const MAX_EVENTS = 25_000;
const MAX_STATE_BYTES = 256 * 1024;
const INVOCATION_SECONDS = 600;

let cloud: TransferCloud;
beforeAll(async () => (cloud = await TransferCloud.start()));
afterAll(() => cloud.close());

const uploads = () => cloud.s3.store.bucket('data').uploads;
const executions = () => [...cloud.executions.values()];
const mostEvents = () => Math.max(...executions().map(({ events }) => events));
const largestState = () => Math.max(...executions().map(({ largestStateBytes }) => largestStateBytes));

/** The real engine, but with lanes that put parts straight into the store, as many as one invocation has time for. */
function simulatedLanes(
  secondsPerPart: number,
  succeeds: (part: number, attempt: number) => boolean = () => true,
) {
  return class extends TransferEngine {
    override async move(
      _: ActiveTdf,
      plan: Plan,
      { index, count, threads, cursor }: Lane,
    ): Promise<LaneResult> {
      const { parts } = uploads().get(plan.uploadId!)!;
      let { next = index + 1, failure } = cursor ?? {};
      for (
        let left = (threads * INVOCATION_SECONDS) / secondsPerPart;
        left > 0 && next <= 10_000;
        next += count
      ) {
        if (parts.has(next)) continue;
        left--;
        const { size } = partRange(next, plan.pin.size!, plan.partSize);
        if (succeeds(next, plan.attempt)) parts.set(next, simulatedContent(size));
        else failure = { kind: RETRYABLE, reason: 'x'.repeat(16_000) };
      }
      const unsettled = Array.from({ length: threads }, () => ({ number: 10_000, failedTries: 999 }));
      return next > 10_000 ? { failure } : { cursor: { next, unsettled, failure } };
    }
  };
}

function deployWithSource(size: number, options: CloudOptions) {
  cloud.deploy(options);
  cloud.put('data', 'source', size);
  cloud.put('transfer', 'queue/job', tdfOf('source', 'target'));
}

test('the definition passes asl-validator', () => {
  const { isValid, errorsText } = validate(synthesizeDefinition() as Parameters<typeof validate>[0]);

  expect([isValid, errorsText()]).toEqual([true, '']);
});

test('10,000 parts that need every attempt fit into one execution', async () => {
  const Engine = simulatedLanes(2, (part, attempt) => attempt === 5 || part % 200 === attempt);
  deployWithSource(10_000 * MIN_PART_BYTES, { Engine });

  await cloud.settle();

  expect(cloud.text('complete/job')).toMatch(
    /Attempt = #5\n.*\n.*\nNumber of parts = 10000\n[^]*Status = Succeeded/,
  );
  expect(executions()).toHaveLength(1);
  expect(mostEvents()).toBeLessThan(MAX_EVENTS / 10);
  expect(largestState()).toBeLessThan(MAX_STATE_BYTES / 10);
});

test('the parts are listed in full by a server whose pages are short', async () => {
  deployWithSource(10_000 * MIN_PART_BYTES, { Engine: simulatedLanes(0.1) });
  cloud.s3.store.pageSize = 700;

  await cloud.settle();

  expect(cloud.text('complete/job')).not.toContain('Attempt = #2');
  expect(cloud.s3.requests.filter(({ operation }) => operation === 'ListParts')).toHaveLength(20);
});

test('48.8 TiB fit into one execution, though every task uses every retry', async () => {
  deployWithSource(10_000 * MAX_PART_BYTES, { Engine: simulatedLanes(100) });
  let calls = 0;
  cloud.beforeInvoke = () => {
    const retry = ++calls % 29;
    if (retry > 0) throw namedError(retry <= 24 ? 'Lambda.TooManyRequestsException' : 'Sandbox.Timedout');
  };

  await cloud.settle();

  expect(cloud.keys()).toEqual(['complete/job']);
  expect(cloud.text('complete/job')!.match(/^Attempt =/gm)).toHaveLength(1);
  expect(cloud.s3.store.bucket('data').objects.get('target')!.size).toBe(10_000 * MAX_PART_BYTES);
  expect(executions()).toHaveLength(1);
  expect(mostEvents()).toBeLessThan(MAX_EVENTS);
  expect(largestState()).toBeLessThan(MAX_STATE_BYTES / 10);
});

test('the longest wait between attempts goes on in another history, though every task uses every retry', async () => {
  const Engine = simulatedLanes(2, (part, attempt) => attempt === 2 || part > 1);
  const widest = {
    maxPartRetries: 1000,
    maxFileRetries: 1000,
    fileFailRetryInterval: 3600,
    threadsAtOnce: 1000,
  };
  deployWithSource(10_000 * MIN_PART_BYTES, { Engine, ...widest });
  let now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockImplementation(() => now);
  cloud.onWait = (seconds) => (now += seconds * 1000);
  const tries = new Map<number, number>();
  cloud.beforeInvoke = (event) => {
    const lane = 'lane' in event ? event.lane.index : -1;
    tries.set(lane, (tries.get(lane) ?? 0) + 1);
    const retry = tries.get(lane)! % 29;
    if (retry > 0) throw namedError(retry <= 24 ? 'Lambda.TooManyRequestsException' : 'Sandbox.Timedout');
  };

  await cloud.settle().finally(() => clock.mockRestore());

  expect(cloud.keys()).toEqual(['complete/job']);
  expect(executions().length).toBeGreaterThan(1);
  expect(mostEvents()).toBeLessThan(MAX_EVENTS);
});

test('an attempt too long for one history goes on in another, with the most lanes and the longest reasons', async () => {
  const web = await startWebServer();
  web.fault = (_, response) =>
    response
      .writeHead(206, { etag: '"1"', 'content-range': `bytes 0-0/${10_000 * MIN_PART_BYTES}` })
      .end('x');
  const Engine = simulatedLanes(350, () => false);
  cloud.deploy({ Engine, threadsAtOnce: 1000, maxFileRetries: 1, sourceUrls: [web.url] });
  cloud.put('transfer', 'queue/job', tdfOf(`${web.url}/file`, 'target'));
  const calls = new Map<number, number>();
  cloud.beforeInvoke = (event) => {
    const lane = 'lane' in event ? event.lane.index : -1;
    calls.set(lane, (calls.get(lane) ?? 0) + 1);
    if (calls.get(lane)! % 25 > 0) throw namedError('Lambda.TooManyRequestsException');
  };

  await cloud.settle();
  await web.close();

  expect(cloud.keys()).toEqual(['failed/job']);
  expect(cloud.text('failed/job')!.match(/^Attempt =/gm)).toHaveLength(1);
  expect(calls.size).toBe(1 + 16);
  expect(executions().length).toBeGreaterThan(1);
  expect(mostEvents()).toBeLessThan(MAX_EVENTS);
  expect(largestState()).toBeLessThan(MAX_STATE_BYTES);
});
