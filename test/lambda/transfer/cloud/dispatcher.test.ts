import { SFNClient } from '@aws-sdk/client-sfn';
import type { SQSEvent } from 'aws-lambda';

import { connection } from '../../../../lambda/shared/clients';
import { Dispatcher } from '../../../../lambda/transfer/cloud/dispatcher';
import { Executions } from '../../../../lambda/transfer/cloud/executions';
import { readLedger, writeLedger } from '../../../../lambda/transfer/cloud/ledger';
import { measureQueue } from '../../../../lambda/transfer/cloud/queue-health';
import type { RunState } from '../../../../lambda/transfer/cloud/run-state';
import { TransferBucket } from '../../../../lambda/transfer/cloud/transfer-bucket';
import { startServer, type TestServer } from '../../../support/http';
import { loseReply, type S3Rig, startS3, when } from '../../../support/s3';
import { simulatedContent } from '../../../support/s3/store';
import { xmlReply } from '../../../support/s3/wire';
import type { Execution } from '../../../support/transfer-cloud/interpreter';
import { startStepFunctions, STATE_MACHINE_ARN } from '../../../support/transfer-cloud/step-functions';

/** These executions do nothing until a test ends them. */
const executions = new Map<string, Pick<Execution, 'status' | 'output' | 'error'> & { input: RunState }>();
let s3: S3Rig;
let stepFunctions: TestServer;

beforeAll(async () => {
  s3 = await startS3({ buckets: ['transfer'] });
  stepFunctions = await startStepFunctions(executions, (input) => ({ status: 'RUNNING', input }));
});
beforeEach(() => {
  s3.reset();
  executions.clear();
});
afterAll(() => Promise.all([s3.close(), stepFunctions.close()]));

const bucket = () => new TransferBucket(s3.clientFor('dispatcher'), 'transfer');
const running = () => [...executions.values()].filter(({ status }) => status === 'RUNNING');
const runningNames = () => running().map(({ input }) => input.run.name);

function dispatcherFor(transfers: number, endpoint = stepFunctions.url, arn = STATE_MACHINE_ARN) {
  const sfn = new SFNClient({ ...connection(), ...s3.configFor('dispatcher'), endpoint, maxAttempts: 1 });
  return new Dispatcher(bucket(), new Executions(sfn, arn), { transfers, lanesEach: 1 });
}

function put(key: string, secondsAgo = 0) {
  const stored = s3.store
    .bucket('transfer')
    .write({ key, headers: {} }, simulatedContent(1), { headers: {}, tags: {} });
  Object.assign(stored, { lastModified: new Date(Date.now() - secondsAgo * 1000) });
}

function finish(execution: ReturnType<typeof running>[number]): RunState {
  s3.store.bucket('transfer').objects.delete(`queue/${execution.input.run.name}`);
  execution.status = 'SUCCEEDED';
  return (execution.output = { ...execution.input, step: 'release' });
}

test('1,000 TDFs all run, oldest first and ten at a time, from a few listings', async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `job-${(index * 7) % 1000}`);
  names.forEach((name, index) => put(`queue/${name}`, 2000 - index));
  const dispatcher = dispatcherFor(10);

  await dispatcher.dispatch({});
  for (let done = 0; done < 1000; done += 10) {
    expect(runningNames().sort()).toEqual(names.slice(done, done + 10).sort());
    await dispatcher.dispatch({ ended: running().map(finish) });
  }

  expect(executions.size).toBe(1000);
  expect(s3.requests.filter(({ query }) => query.get('prefix') === 'queue/')).toHaveLength(5);
});

describe('a long queue', () => {
  const nameOf = (index: number) => String(index).padStart(6, '0');
  const listings = () => s3.requests.splice(0).filter(({ query }) => query.get('prefix') === 'queue/').length;

  /** Answers the listings for a queue that is too long to store. The last name is the oldest. */
  function queueOf(length: number) {
    s3.intercept(
      when(
        ({ query }) => query.get('prefix') === 'queue/',
        ({ query }) => {
          const first =
            Number(query.get('continuation-token') ?? query.get('start-after')?.slice(6) ?? -1) + 1;
          const end = Math.min(length, first + 1000);
          const Contents = Array.from({ length: end - first }, (_, at) => ({
            Key: `queue/${nameOf(first + at)}`,
            LastModified: new Date(1e12 - (first + at) * 1000).toISOString(),
          }));
          const NextContinuationToken = end < length ? String(end - 1) : undefined;
          return xmlReply('ListBucketResult', { IsTruncated: end < length, NextContinuationToken, Contents });
        },
      ),
    );
  }

  /** Ends the runs, as if all the remembered names had had their turn too. */
  async function nextListing() {
    await writeLedger(bucket(), { ...(await readLedger(bucket())), next: [] });
    await dispatcherFor(1).dispatch({ ended: running().map(finish) });
    return runningNames();
  }

  test('of 200,000 TDFs costs a wake-up six pages, to admit and to measure', async () => {
    queueOf(200_000);

    await dispatcherFor(2).dispatch({ sweep: true });
    expect([runningNames().sort(), listings()]).toEqual([['004998', '004999'], 6]);
    expect([(await measureQueue(bucket())).TransfersQueued, listings()]).toEqual([5000, 6]);
  });

  test('is gone round, so that no name is left out, and is oldest first again once it is short', async () => {
    queueOf(10_500);
    expect([await nextListing(), await nextListing(), await nextListing()].flat()).toEqual([
      '004999',
      '009999',
      '010499',
    ]);
    expect((await readLedger(bucket())).listedUpTo).toBe('004499');

    s3.requests.length = 0;
    const ledger = await readLedger(bucket());
    s3.reset();
    await writeLedger(bucket(), { ...ledger, etag: undefined });
    put('queue/000001', 60);
    put('queue/999999', 30);
    expect(await nextListing()).toEqual(['000001']);
    expect((await readLedger(bucket())).listedUpTo).toBeUndefined();
  });
});

test('a TDF that was stuck is tried again behind those that waited meanwhile, and forgotten once it is gone', async () => {
  put('queue/stuck', 7200);
  put('queue/waiting', 3600);
  const stuck = ['stuck', 'gone'].map((name) => ({ name, reason: '', since: Date.now() - 16 * 60_000 }));
  await writeLedger(bucket(), { revision: 0, runs: [], next: [], stuck });

  await dispatcherFor(1).dispatch({});
  expect(runningNames()).toEqual(['waiting']);
  await dispatcherFor(1).dispatch({ ended: running().map(finish) });

  expect(runningNames()).toEqual(['stuck']);
  expect((await readLedger(bucket())).stuck).toEqual([]);
});

test('a second Transfer on the bucket is refused for as long as the first is awake', async () => {
  const second = dispatcherFor(10, stepFunctions.url, `${STATE_MACHINE_ARN}-2`);
  await dispatcherFor(1).dispatch({ sweep: true });
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now');
  try {
    for (const minutes of [10, 20]) {
      clock.mockReturnValue(now + minutes * 60_000);
      put(`queue/${minutes}`);
      await expect(second.dispatch({})).rejects.toThrow(
        `another Transfer, whose state machine is ${STATE_MACHINE_ARN}.`,
      );
      await dispatcherFor(1).dispatch({ sweep: true });
    }
  } finally {
    clock.mockRestore();
  }

  expect(runningNames()).toEqual(['10']);
});

test('an event costs one request while no slot is free', async () => {
  ['a', 'b'].forEach((name) => put(`queue/${name}`));
  await dispatcherFor(1).dispatch({});
  s3.requests.length = 0;

  await dispatcherFor(1).dispatch({});

  expect(s3.requests).toHaveLength(1);
});

test('an ending costs one request, and undoes nothing that another dispatcher has done since', async () => {
  [...'abcde'].forEach((name, index) => put(`queue/${name}`, 60 - 10 * index));
  const dispatcher = dispatcherFor(2);
  const end = (name: string) => ({
    ended: running()
      .filter(({ input }) => input.run.name === name)
      .map(finish),
  });
  await dispatcher.dispatch({});
  s3.requests.length = 0;

  await dispatcher.dispatch(end('a'));
  expect(s3.requests).toHaveLength(1);
  await dispatcherFor(2).dispatch(end('b'));
  await dispatcher.dispatch(end('c'));

  expect(runningNames()).toEqual(['d', 'e']);
  expect((await readLedger(bucket())).runs.map(({ run }) => run.name)).toEqual(['d', 'e']);
});

test('dispatchers that race, and lose a reply, fill the slots exactly', async () => {
  [...'abcdef'].forEach((name) => put(`queue/${name}`, 60));
  s3.intercept(when({ operation: 'PutObject' }, loseReply, 1));

  await Promise.all(Array.from({ length: 5 }, () => dispatcherFor(3).dispatch({})));

  expect(runningNames()).toHaveLength(3);
  expect(new Set(runningNames()).size).toBe(3);
});

test('a message that comes twice frees a slot once', async () => {
  [...'abc'].forEach((name, index) => put(`queue/${name}`, 60 - 10 * index));
  await dispatcherFor(1).dispatch({});
  const ended = running().map(finish);

  await dispatcherFor(1).dispatch({ ended });
  await dispatcherFor(1).dispatch({ ended });

  expect(runningNames()).toEqual(['b']);
});

test('a sweep starts what a dispatcher admitted and could not start, and frees a slot without a message', async () => {
  [...'ab'].forEach((name, index) => put(`queue/${name}`, 60 - 10 * index));
  const broken = await startServer((_, response) => response.writeHead(500).end('{}'));
  await expect(dispatcherFor(1, broken.url).dispatch({})).rejects.toThrow();
  await broken.close();

  await dispatcherFor(1).dispatch({ sweep: true });
  expect(runningNames()).toEqual(['a']);

  running().forEach(finish);
  await dispatcherFor(1).dispatch({ sweep: true });
  expect(runningNames()).toEqual(['b']);
});

test("the console's folder markers are no TDFs", async () => {
  ['queue/', 'queue/sub/', 'in-progress/', 'queue/sub/job'].forEach((key) => put(key));

  await dispatcherFor(10).dispatch({});

  expect(runningNames()).toEqual(['sub/job']);
});

test('the queue is idle since its oldest TDF came or a transfer last reported, and never when empty', async () => {
  const idleMinutes = async () => Math.round((await measureQueue(bucket())).QueueIdleSeconds / 60);
  put('in-progress/slow', 7200);
  expect(await idleMinutes()).toBe(0);
  put('queue/waiting', 3600);
  expect(await idleMinutes()).toBe(60);
  put('in-progress/slow', 300);
  expect(await idleMinutes()).toBe(5);
});

describe('the handler', () => {
  let concurrency: number | undefined;
  let lambda: TestServer;
  beforeAll(async () => {
    lambda = await startServer((_, response) => {
      const AccountLimit = { UnreservedConcurrentExecutions: concurrency };
      response.writeHead(concurrency ? 200 : 403).end(JSON.stringify({ AccountLimit }));
    });
    Object.assign(process.env, {
      AWS_ACCESS_KEY_ID: 'dispatcher',
      AWS_ENDPOINT_URL_S3: s3.endpoint,
      AWS_ENDPOINT_URL_SFN: stepFunctions.url,
      AWS_ENDPOINT_URL_LAMBDA: lambda.url,
      TRANSFER_BUCKET: 'transfer',
      STATE_MACHINE_ARN,
      TRANSFERS_AT_ONCE: '10',
    });
  });
  afterAll(() => lambda.close());

  test.each([
    { limit: 10, transfers: 7, maxLanes: 1 },
    { limit: undefined, transfers: 7, maxLanes: 1 },
    { limit: 1000, transfers: 10, maxLanes: 70 },
  ])(
    "leaves part of an account's concurrency of $limit to other functions",
    async ({ limit, transfers, maxLanes }) => {
      concurrency = limit;
      for (let index = 0; index < 12; index++) put(`queue/${index}`);
      const { handler } = await import('../../../../lambda/transfer/cloud/dispatcher-handler.js');

      await handler({ Records: [{ body: '{"source":"aws.events"}' }] } as SQSEvent);

      expect(running().map(({ input }) => input.run.maxLanes)).toEqual(Array(transfers).fill(maxLanes));
    },
  );
});
