import { MIB } from '../../../support/bytes';
import { eventually } from '../../../support/eventually';
import { failWith, gate, when } from '../../../support/s3';
import { type Invocation, tdfOf, TransferCloud } from '../../../support/transfer-cloud';

let cloud: TransferCloud;
beforeAll(async () => (cloud = await TransferCloud.start()));
afterAll(() => cloud.close());

const MOVE = tdfOf('source', 'target', 'Delete Transferred File On Success = yes\n');
const data = () => cloud.s3.store.bucket('data').objects;
const sent = (...operations: string[]) =>
  cloud.s3.requests.filter(({ operation, status }) => operations.includes(operation) && status === 200);

function deployWithJob(size = 10, checkIntervalMs = 60_000) {
  cloud.deploy({ checkIntervalMs });
  cloud.put('data', 'source', size);
  cloud.put('transfer', 'queue/job', MOVE);
}

/** Runs the job once for each of its requests, with `act` done as soon as that one is answered. */
async function afterEachRequest(act: (invocation: Invocation) => unknown) {
  for (let at = 1, requests = 1; at <= requests; at++) {
    deployWithJob();
    requests = 0;
    cloud.afterRequest = (invocation) => ++requests === at && act(invocation);
    await cloud.settle();
    await cloud.settle({ sweep: true });
    expectMovedOnce();
  }
}

function expectMovedOnce() {
  expect(cloud.keys()).toEqual(['complete/job']);
  expect(cloud.text('complete/job')!.match(/^Status = Succeeded/gm)).toHaveLength(1);
  expect([...data().keys()]).toEqual(['target']);
  expect(sent('CopyObject', 'CompleteMultipartUpload')).toHaveLength(1);
}

test('a small copy takes two tasks and four writes to its journal, and has its whole report', async () => {
  deployWithJob();
  const actions: string[] = [];
  cloud.beforeInvoke = ({ action }) => actions.push(action);

  await cloud.settle();

  expectMovedOnce();
  expect(actions).toEqual(['claim', 'file']);
  expect(sent('PutObject').filter(({ key }) => key.startsWith('system/runs/'))).toHaveLength(4);
  expect(cloud.text('complete/job')).toMatch(
    /Attempt = #1\n[^]*\nPart = #1 succeeded.*\nChecksum = .*\nSource deleted = yes\nStatus = Succeeded/,
  );
});

test('a move is made once, after whichever request its worker dies', () =>
  afterEachRequest((invocation) => (invocation.dead = true)));

test('a TDF runs once, after whichever request it is paused and resumed', () =>
  afterEachRequest(() => {
    const from = ['in-progress/job', 'queue/job'].find((key) => cloud.objects.has(key));
    if (!from) return;
    cloud.move(from, 'paused/job');
    cloud.move('paused/job', 'queue/job');
  }));

test('the parts of an attempt that fails are reported, and not sent again', async () => {
  deployWithJob(11 * MIB);
  cloud.s3.intercept(when({ partNumber: 2 }, failWith(), 2));

  await cloud.settle();

  expectMovedOnce();
  expect(cloud.text('complete/job')).toMatch(
    /Part = #2 failed[^]*Status = Failed. Parts succeeded 2,[^]*Attempt = #2/,
  );
  expect(cloud.partsSent()).toEqual([1, 2, 3]);
});

test('a part that is slow does not hold back the report of the others', async () => {
  deployWithJob(6 * MIB, 5);
  const { fault, release } = gate();
  cloud.s3.intercept(when({ partNumber: 2 }, fault, 1));

  cloud.wake();
  await eventually(() => expect(cloud.text('in-progress/job')).toContain('Part = #1 succeeded'));
  release();
  await cloud.settle();

  expectMovedOnce();
});
