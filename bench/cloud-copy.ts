import { printTable } from '../cli/support/output';
import { MIN_PART_BYTES } from '../lambda/transfer/engine/part-sizes';
import { LATENCY_MS, LocalTransfer } from './cloud/transfer';
import { alternate, printHeading, printTarget, spread, times } from './support/results';

const CASES = [
  { threads: 15, parts: 2000, rounds: 1 },
  { threads: 50, parts: 2000, rounds: 1 },
  { threads: 200, parts: 2000, rounds: 3 },
  { threads: 200, parts: 10_000, rounds: 1 },
];

export async function cloudCopy(): Promise<void> {
  printHeading(`A cloud copy, with ${LATENCY_MS} ms added to each S3 request`);
  const rows = [];
  for (const { threads, parts, rounds } of CASES) {
    const cloud = await LocalTransfer.start(threads);
    const { copy } = await alternate(rounds, ['copy'], async () => {
      const { seconds, partSeconds, ...used } = await cloud.copy(parts * MIN_PART_BYTES);
      const [workerMs, serverMs] = [used.laneCpuSeconds, used.serverCpuSeconds].map(
        (cpu) => (cpu * 1000) / parts,
      );
      return { seconds, partSeconds, workerMs, serverMs };
    });
    cloud.close();
    rows.push({
      name: `${parts} parts, ${threads} threads`,
      ideal: (parts * LATENCY_MS) / 1000 / threads,
      copy,
    });
  }

  printTable(
    [
      'copy',
      'ideal seconds',
      'the parts',
      '÷ ideal',
      'queue to complete',
      '÷ ideal',
      'CPU ms a part: workers',
      'server',
    ],
    rows.map(({ name, ideal, copy }) => [
      name,
      ideal.toFixed(2),
      ...(['partSeconds', 'seconds'] as const).flatMap((key) => [
        spread(copy, key),
        times(copy.median[key] / ideal),
      ]),
      spread(copy, 'workerMs'),
      spread(copy, 'serverMs'),
    ]),
  );
  for (const { name, ideal, copy } of rows)
    printTarget(`${name}, the parts ÷ ideal`, copy.median.partSeconds / ideal, { atMost: 1.3 });
}
