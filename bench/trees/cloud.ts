import { formatBytes, print, printTable } from '../../cli/support/output';
import { MAX_ADAPTIVE_THREADS } from '../../lambda/transfer/engine/adaptive-threads';
import { LATENCY_MS, LocalTransfer } from '../cloud/transfer';
import { dollars, GB, priceOf, PRICES, PRICES_NOTE } from '../cost/prices';
import { printHeading, printTarget, times } from '../support/results';

const OBJECTS = 20_000;
const OBJECT_BYTES = 2 ** 20;
const MILLION = 1e6;

const BATCH_OPERATIONS = { job: 0.25, object: 1 / MILLION };

export async function cloudTree(): Promise<void> {
  printHeading(`A cloud copy of ${OBJECTS} small objects, with ${LATENCY_MS} ms added to each S3 request`);
  const runs = [];
  for (const threads of [undefined, 15, 50]) {
    const cloud = await LocalTransfer.start(threads);
    const copied = await cloud.copyTree(OBJECTS, OBJECT_BYTES);
    cloud.close();
    runs.push({
      threads: threads ?? 'adaptive',
      copied,
      ideal: (OBJECTS * LATENCY_MS) / 1000 / (threads ?? MAX_ADAPTIVE_THREADS),
    });
  }
  printTable(
    ['threads', 'ideal seconds', 'queue to complete', '÷ ideal', 'S3 writes', 'S3 reads', 'GB-s'],
    runs.map(({ threads, ideal, copied }) => [
      threads,
      ideal.toFixed(1),
      copied.seconds.toFixed(1),
      times(copied.seconds / ideal),
      copied.s3Writes,
      copied.s3Reads,
      copied.gigabyteSeconds.toFixed(0),
    ]),
  );
  for (const { threads, ideal, copied } of runs.slice(1))
    printTarget(`${threads} threads, queue to complete ÷ ideal`, copied.seconds / ideal, { atMost: 1.5 });

  printHeading(`A million objects of ${formatBytes(OBJECT_BYTES)} in a region (estimates)`);
  // The least that either service can send: a listing, and one write for each object.
  const requests = (MILLION + MILLION / 1000) * PRICES.s3Write;
  const dataSync = ((MILLION * OBJECT_BYTES) / GB) * PRICES.dataSyncBasicGigabyte;
  printTable(
    ['tool', 'cost'],
    [
      ...runs.map(({ threads, copied }) => [
        `Millrace, ${threads} threads`,
        dollars((priceOf(copied) * MILLION) / OBJECTS),
      ]),
      [
        'S3 Batch Operations, at least',
        dollars(requests + BATCH_OPERATIONS.job + MILLION * BATCH_OPERATIONS.object),
      ],
      ['DataSync (Basic), at least', dollars(requests + dataSync)],
    ],
  );
  print(`\nMillrace's are the runs above, scaled up. All in ${PRICES_NOTE}.`);
}
