import fc from 'fast-check';

import { readReport } from '../../../../lambda/transfer/tdf/read-report';
import { MIB } from '../../../support/bytes';
import { errorReply } from '../../../support/s3';
import { type Invocation, tdfOf, TransferCloud } from '../../../support/transfer-cloud';

const RUNS = Number(process.env.MILLRACE_PROPERTY_RUNS ?? 10);
const SMALL = Array.from({ length: 40 }, (_, at) => `${['a/', 'a.', '\uff5e', '😀'][at % 4]}${at}`);
/** Two of these fill a lane's claim, so that several lanes have work. */
const LARGE = ['a.15-large', 'a/1-large', 'b-large'];
const PART = 2048 * MIB;

const MISHAPS = ['kill', 'kill', 'pause', 'stop', 'break an object', 'deny an object'] as const;

/** `after` counts the requests on the data since the mishap before. */
const mishap = fc.record({ what: fc.constantFrom(...MISHAPS), after: fc.noBias(fc.nat(20)) });
type Mishap = typeof mishap extends fc.Arbitrary<infer T> ? T : never;

let cloud: TransferCloud;
beforeAll(async () => (cloud = await TransferCloud.start()));
afterAll(() => cloud.close());

async function play(mishaps: Mishap[], threads: number | 'adaptive', moves: boolean) {
  const adaptsThreads = threads === 'adaptive';
  cloud.deploy({
    threadsAtOnce: adaptsThreads ? 2 : threads,
    adaptsThreads,
    partSizeBytes: PART,
    maxPartRetries: 1,
  });
  cloud.s3.store.pageSize = 7;
  for (const name of SMALL) cloud.put('data', `in/${name}`, name);
  for (const name of LARGE) cloud.put('data', `in/${name}`, 2 * PART + 1);
  cloud.put(
    'transfer',
    'queue/tree',
    tdfOf('in/', 'out/', `Delete Transferred File On Success = ${moves}\n`),
  );
  const { objects } = cloud.s3.store.bucket('data');
  const contentsOf = (prefix: string) =>
    Object.fromEntries(
      [...objects]
        .filter(([key]) => key.startsWith(prefix))
        .map(([key, { size, bytes }]) => [key.slice(prefix.length), [size, bytes]]),
    );
  const source = contentsOf('in/');

  const faults = new Map<string, [number, string]>();
  const deletedTooSoon: string[] = [];
  let [due, nextFault]: [Mishap['what'] | undefined, [number, string] | undefined] = [undefined, undefined];
  let [requests, cutOffs] = [0, 0];
  cloud.s3.intercept((request, forward) => {
    const { bucket, key, operation } = request;
    if (bucket !== 'data') return forward();
    if (!due && mishaps[0] && requests++ >= mishaps[0].after) [due, requests] = [mishaps.shift()!.what, 0];
    if (operation === 'DeleteObject' && !objects.has(key.replace('in/', 'out/'))) deletedTooSoon.push(key);
    if (request.method !== 'PUT') return forward();
    if (nextFault) faults.set(key, nextFault);
    nextFault = undefined;
    const fault = faults.get(key);
    return fault ? errorReply(...fault) : forward();
  });
  cloud.afterRequest = (invocation: Invocation) => {
    if (due === 'kill') invocation.dead = true;
    if (due === 'stop') for (const execution of cloud.executions.values()) execution.stop();
    if (due === 'pause' && cloud.objects.has('in-progress/tree'))
      cloud.move('in-progress/tree', 'paused/tree');
    if (due === 'break an object') nextFault = [409, 'OperationAborted'];
    if (due === 'deny an object') nextFault = [403, 'AccessDenied'];
    if (due === 'stop') cloud.wake({ sweep: true });
    if (due === 'kill' || due === 'stop') cutOffs++;
    due = undefined;
  };

  for (let runs = 0; !cloud.objects.has('complete/tree') && runs < 20; runs++) {
    await cloud.settle({ sweep: true });
    faults.clear();
    for (const key of ['paused/tree', 'failed/tree'])
      if (cloud.objects.has(key)) cloud.move(key, 'queue/tree');
  }
  await cloud.settle({ sweep: true });

  expect(cloud.keys()).toEqual(['complete/tree']);
  expect(contentsOf('out/')).toEqual(source);
  expect(contentsOf('in/')).toEqual(moves ? {} : source);
  expect(deletedTooSoon).toEqual([]);
  const writes = cloud.s3.requests.filter(
    ({ bucket, method, status }) => bucket === 'data' && method === 'PUT' && status === 200,
  );
  const repeats = writes.length - SMALL.length - 3 * LARGE.length;
  expect(repeats).toBeLessThanOrEqual(cutOffs * (adaptsThreads ? SMALL.length : threads));
  const { objects: tally } = readReport(Buffer.from(cloud.text('complete/tree')!)).at(-1)!;
  expect(tally).toMatchObject({ copied: SMALL.length + LARGE.length, skipped: 0, failed: 0 });
}

test('whatever befalls a tree, the target equals the source, and only what was in flight is copied again', async () => {
  const mishaps = fc.array(mishap, { minLength: 2, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(
      mishaps,
      fc.constantFrom<number | 'adaptive'>(2, 'adaptive', 3, 33),
      fc.constantFrom(false, false, true),
      (list, threads, moves) => play([...list], threads, moves),
    ),
    { numRuns: RUNS, seed: 13, endOnFailure: true },
  );
}, 300_000);
