import { createRequire } from 'node:module';
import { join } from 'node:path';

import type * as DuckDb from '@duckdb/node-api';

import type { Column } from '../../lambda/iceberg/types';
import { columnsOf } from '../../lambda/ingest/schema';
import { jobOfProgram, printCpuSeconds } from '../table/parquet-job';

const { folder, keys, format, schema, layout, packageRoot, output } = jobOfProgram();
const { DuckDBInstance } = createRequire(join(packageRoot, 'package.json'))(
  '@duckdb/node-api',
) as typeof DuckDb;

const RAW_TYPES = {
  string: 'VARCHAR',
  long: 'BIGINT',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  timestamp: 'BIGINT',
};

const fields = layout.columns.filter(({ id }) => id !== layout.timeColumnId);
// The keys of raw JSON keep their case, which the table's columns do not.
const rawNames = columnsOf(schema).map(({ name }) => name);
const files = `[${keys.map((key) => `'${join(folder, key)}'`).join()}]`;
const columns = `{${fields.map(({ type }, index) => `'${rawNames[index]}': '${RAW_TYPES[type]}'`).join()}, 'UtcTime': 'VARCHAR'}`;
const source =
  format === 'tsv'
    ? `read_csv(${files}, columns = ${columns}, auto_detect = false, header = false, delim = '\t', quote = '', hive_partitioning = false)`
    : `read_json(${files}, columns = ${columns}, format = 'newline_delimited', hive_partitioning = false)`;
const cellOf = ({ name, type }: Column): string =>
  type === 'timestamp' ? `epoch_ms("${name}") AS "${name}"` : `"${name}" AS "${name}"`;
const cells = [...fields.map(cellOf), `epoch_ms(raw."${schema.timeField ?? ''}") AS utctime`];
const order = layout.sortColumnIds.map((id) => layout.columns.findIndex((column) => column.id === id) + 1);

async function main(): Promise<void> {
  const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await database.connect();
  const query = `SELECT ${cells.join()} FROM ${source} AS raw ORDER BY ${order.join()}`;
  await printCpuSeconds(() =>
    connection.run(`COPY (${query}) TO '${output}' (FORMAT parquet, COMPRESSION zstd)`),
  );
}

void main();
