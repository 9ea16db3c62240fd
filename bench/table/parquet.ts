import assert from 'node:assert/strict';
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import type { KinesisStreamRecord } from 'aws-lambda';

import { printTable } from '../../cli/support/output';
import { createRenderer } from '../../lambda/ingest/events';
import { DEFAULT_LAYOUT, type Format } from '../../lambda/ingest/layout';
import { contentOf, planFiles } from '../../lambda/ingest/plan';
import { type RecordSchema, WEB_TRANSACTION } from '../../lambda/ingest/schema';
import { shardOf } from '../../lambda/ingest/user-records';
import { columnsFor } from '../../lambda/table/columns';
import { PACKAGE_ROOT } from '../../lib/config/package-root';
import { withDuckDb } from '../../test/support/duckdb';
import { kinesisRecord } from '../../test/support/event-source-mapping';
import { ORDER_SCHEMA, orderEvent } from '../support/orders';
import { environmentFor, measure, programCommand } from '../support/processes';
import { alternate, megabytes, printHeading, printTarget, spread, times } from '../support/results';
import { scratchPath } from '../support/scratch';
import { Traffic } from '../support/traffic';
import { saveJob } from './parquet-job';

const WRITERS = ['DuckDB', 'Millrace'] as const;

export async function parquet(): Promise<void> {
  printHeading('A million TSV rows of 50 customers, from raw files to one sorted Parquet file');
  const traffic = new Traffic({ eventsPerRecord: 100 });
  const web = await compare(prepare(WEB_TRANSACTION, 'tsv', 10, () => traffic.records(1000)));
  printTarget("times DuckDB's CPU", web.cpu, { atMost: 3 });
  printTarget("times DuckDB's size", web.size, { atMost: 1.1 });

  printHeading('The same for 200,000 JSON rows of 1 KB, most of it in the rest column');
  let index = 0;
  const orders = (): KinesisStreamRecord[] =>
    Array.from({ length: 5000 }, () => kinesisRecord(index, orderEvent(index++)));
  await compare(prepare(ORDER_SCHEMA, 'jsonl', 40, orders));
}

/** Writes the raw files that the consumer makes of some batches, and gives the job's path. */
function prepare(
  schema: RecordSchema,
  format: Format,
  batches: number,
  nextBatch: () => KinesisStreamRecord[],
): string {
  const folder = scratchPath(`raw-${format}`);
  const render = createRenderer({ ...DEFAULT_LAYOUT, schema, format, groupBy: 'hour' });
  const keys: string[] = [];
  for (let batch = 0; batch < batches; batch++) {
    const records = nextBatch();
    for (const slice of render(records, () => Infinity)) {
      for (const file of planFiles(shardOf(records[0]), slice)) {
        mkdirSync(dirname(join(folder, file.key)), { recursive: true });
        writeFileSync(join(folder, file.key), contentOf(file));
        keys.push(file.key);
      }
    }
  }
  const path = `${folder}.json`;
  const { layout } = columnsFor({ schema, partitionBy: 'day', snapshotHours: 0 });
  saveJob(path, { folder, keys, format, schema, layout, packageRoot: PACKAGE_ROOT });
  return path;
}

async function compare(job: string): Promise<{ cpu: number; size: number }> {
  const outputOf = (name: string): string => scratchPath(`${name}.parquet`);
  const commands = WRITERS.map((name) => [
    ...programCommand(`parquet-${name.toLowerCase()}`),
    job,
    outputOf(name),
  ]);
  const results = await alternate(5, WRITERS, async (name) => {
    const { output, peakBytes } = await measure(commands[WRITERS.indexOf(name)], environmentFor());
    return { cpuSeconds: Number(output), peakBytes, bytes: statSync(outputOf(name)).size };
  });
  await withDuckDb(new Map(), async (sql) => {
    const digestOf = (name: string): Promise<unknown> =>
      sql(`SELECT count(*), sum(hash(file)) FROM '${outputOf(name)}' AS file`);
    assert.deepEqual(await digestOf('Millrace'), await digestOf('DuckDB'), 'The two wrote different rows.');
  });

  const ratio = (name: (typeof WRITERS)[number], key: 'cpuSeconds' | 'bytes'): number =>
    results[name].median[key] / results.DuckDB.median[key];
  printTable(
    ['writer', 'CPU seconds', '÷ DuckDB', 'file MB', '÷ DuckDB', 'peak MB'],
    WRITERS.map((name) => [
      name,
      spread(results[name], 'cpuSeconds'),
      times(ratio(name, 'cpuSeconds')),
      (results[name].median.bytes / 1e6).toFixed(2),
      times(ratio(name, 'bytes')),
      String(megabytes(results[name].median.peakBytes)),
    ]),
  );
  return { cpu: ratio('Millrace', 'cpuSeconds'), size: ratio('Millrace', 'bytes') };
}
