import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';

import { printTable } from '../cli/support/output';
import { bodyOf, startServer } from '../test/support/http';
import type { S3Rig } from '../test/support/s3';
import { consumerBundle, deliver, INGEST_BUCKETS, startConsumer } from './cloud/ingest';
import { startSlowS3 } from './cloud/meter';
import { environmentFor, measure, MILLRACE, type Usage } from './support/processes';
import { alternate, megabytes, printHeading, printTarget, times } from './support/results';
import { scratchPath, shared } from './support/scratch';
import { Traffic, TRAFFIC_START } from './support/traffic';
import { type Input, randomFile, randomFolder } from './uploads/inputs';
import { Sink } from './uploads/sink';
import { checkedUpload } from './uploads/tools';

/** Sets up work of some size, and gives the function that does it once. */
type Prepare = (size: number) => Promise<() => Promise<Usage>>;

const BATCH_SIZE = 10_000;
const STACK_OUTPUTS =
  '<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs><member>' +
  `<OutputKey>RawBucket</OutputKey><OutputValue>${INGEST_BUCKETS.RAW_BUCKET}</OutputValue>` +
  '</member></Outputs></member></Stacks></DescribeStacksResult></DescribeStacksResponse>';

const WORK: readonly [name: string, size: number, prepare: Prepare][] = [
  ['send, events', 30_000, prepareSend],
  ['consumer, records', 30_000, prepareConsumer],
  ['report, rows', 30_000, prepareReport],
  ['cp, MiB', 256, (size) => prepareCopy(randomFile(size))],
  ['cp, files', 500, (size) => prepareCopy(randomFolder(size))],
];

const bundle = shared(() => consumerBundle());

export async function scaling(): Promise<void> {
  printHeading('Ten times the work');
  const rows = [];
  for (const [name, size, prepare] of WORK) {
    const runs = { small: await prepare(size), large: await prepare(10 * size) };
    const { small, large } = await alternate(1, ['small', 'large'], (which) => runs[which]());
    rows.push({ name: `${name}: ${size} → ${10 * size}`, small: small.median, large: large.median });
  }

  printTable(
    ['work', 'seconds', 'growth', 'peak MB', 'growth'],
    rows.map(({ name, small, large }) => [
      name,
      `${small.seconds.toFixed(2)} → ${large.seconds.toFixed(2)}`,
      times(large.seconds / small.seconds),
      `${megabytes(small.peakBytes)} → ${megabytes(large.peakBytes)}`,
      times(large.peakBytes / small.peakBytes),
    ]),
  );
  for (const key of ['seconds', 'peakBytes'] as const) {
    const most = Math.max(...rows.map(({ small, large }) => large[key] / small[key]));
    printTarget(`the largest growth in ${key === 'seconds' ? 'time' : 'memory'}`, most, { atMost: 10 });
  }
}

async function prepareSend(events: number): ReturnType<Prepare> {
  const file = scratchPath(`events-${events}.jsonl`);
  writeFileSync(file, new Traffic().lines(events));
  let received = 0;
  const kinesis = await startServer(async (request, response) => {
    const { Records } = JSON.parse((await bodyOf(request)).toString()) as { Records: unknown[] };
    received += Records.length;
    response.end(JSON.stringify({ Records: Records.map(() => ({ SequenceNumber: '1' })) }));
  });
  return async () => {
    received = 0;
    const { output, ...usage } = await measure(
      [...MILLRACE, 'send', file, '--stream=events'],
      environmentFor(kinesis.url),
    );
    assert.equal(received, events, output);
    return usage;
  };
}

async function prepareConsumer(records: number): ReturnType<Prepare> {
  const s3 = await startSlowS3(Object.values(INGEST_BUCKETS), 0);
  return () => consume(s3, records);
}

/** Full batches of one shard through one process, which writes the files and receipts too. */
async function consume(s3: S3Rig, records: number): Promise<Usage> {
  s3.reset();
  const consumer = startConsumer(bundle(), s3);
  const traffic = new Traffic();
  for (let sent = 0; sent < records; sent += BATCH_SIZE) await deliver(consumer, traffic.records(BATCH_SIZE));
  consumer.close();
  const { invocations } = consumer;
  return {
    seconds: invocations.reduce((sum, { seconds }) => sum + seconds, 0),
    cpuSeconds: invocations.reduce((sum, { cpuSeconds }) => sum + cpuSeconds, 0),
    peakBytes: Math.max(...invocations.map(({ peakBytes }) => peakBytes)),
  };
}

async function prepareReport(rows: number): ReturnType<Prepare> {
  const s3 = await startSlowS3(Object.values(INGEST_BUCKETS), 0);
  await consume(s3, rows);
  const cloudFormation = await startServer((_, response) => response.end(STACK_OUTPUTS));
  const env = { ...environmentFor(s3.endpoint), AWS_ENDPOINT_URL_CLOUDFORMATION: cloudFormation.url };
  const hour = [`--from=${TRAFFIC_START}`, `--to=${TRAFFIC_START + 3_600_000}`];
  return async () => {
    const { output, ...usage } = await measure([...MILLRACE, 'report', '--json', ...hour], env);
    assert.equal((JSON.parse(output) as { count: number }[])[0].count, rows);
    return usage;
  };
}

async function prepareCopy(input: Input): ReturnType<Prepare> {
  const sink = await Sink.start(0);
  return () => checkedUpload('Millrace', { input, server: sink, settings: 'defaults' });
}
