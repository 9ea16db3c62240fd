import { print, printTable } from '../cli/support/output';
import { MIN_PART_BYTES } from '../lambda/transfer/engine/part-sizes';
import { DEFAULT_TRANSFER_SETTINGS } from '../lambda/transfer/settings';
import { LATENCY_MS, LocalTransfer } from './cloud/transfer';
import { printHeading, printTarget } from './support/results';

const SMALL_BYTES = 10 * 1024;
const MOST_IN_A_ROW = 17;

const CASES = [
  { name: 'one of 10 KiB, cold', count: 1, size: SMALL_BYTES },
  { name: 'one of 10 KiB', count: 1, size: SMALL_BYTES },
  { name: 'one of 4 parts', count: 1, size: 4 * MIN_PART_BYTES },
  { name: 'one of 30 parts', count: 1, size: 30 * MIN_PART_BYTES },
  { name: '200 of 10 KiB', count: 200, size: SMALL_BYTES },
];

const medianOf = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Such as `14 (13–16)`: the median, and the extremes if they differ. */
function withRange(values: number[]): string {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return `${medianOf(values)}${least === most ? '' : ` (${least}–${most})`}`;
}

export async function cloudQueue(): Promise<void> {
  printHeading(`TDFs dropped at once, ten running at a time, with ${LATENCY_MS} ms added to each S3 request`);
  const cloud = await LocalTransfer.start(DEFAULT_TRANSFER_SETTINGS.threadsAtOnce);
  const rows = [];
  for (const { name, count, size } of CASES) {
    const copied = await cloud.copyEach(count, size);
    rows.push({ name, count, copied, lengths: copied.chains });
  }
  cloud.close();

  printTable(
    [
      'TDFs',
      'in a row to complete/',
      'to the end',
      'tasks in a row',
      'requests each',
      'transitions',
      'seconds',
    ],
    rows.map(({ name, count, copied, lengths }) => [
      name,
      ...(['toComplete', 'toEnd', 'tasks'] as const).map((key) =>
        withRange(lengths.map((each) => each[key])),
      ),
      (copied.requests / count).toFixed(1),
      copied.transitions / count,
      copied.seconds.toFixed(2),
    ]),
  );
  print("\nRequests in a row include the copy's own and the dispatcher's, but not the wait for a slot.");
  const { name, lengths } = rows[rows.length - 1];
  const toEnd = medianOf(lengths.map((each) => each.toEnd));
  printTarget(`${name}, requests in a row to the end of each`, toEnd, { atMost: MOST_IN_A_ROW });
}
