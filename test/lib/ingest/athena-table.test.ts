import '../../support/cdk/no-bundling';

import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Bucket } from 'aws-cdk-lib/aws-s3';

import { DEFAULT_LAYOUT, folderOf } from '../../../lambda/ingest/layout';
import { FIELD_TYPES, WEB_TRANSACTION } from '../../../lambda/ingest/schema';
import { AthenaTable } from '../../../lib/ingest/athena-table';
import { withDuckDb } from '../../support/duckdb';
import { DOMAIN_URLS, rawFiles, sampleVisits, SITE_URLS } from '../../support/raw-files';

function synthesize(settings = {}, schema = WEB_TRANSACTION, stackName = 'MillraceIngest') {
  const stack = new Stack(new App(), stackName);
  const bucket = Bucket.fromBucketName(stack, 'Raw', 'raw');
  new AthenaTable(stack, 'Athena', { ...DEFAULT_LAYOUT, ...settings, bucket, schema });
  const template = Template.fromStack(stack);
  const only = (type) => Object.values(template.findResources(`AWS::Glue::${type}`))[0].Properties;
  return { database: only('Database').DatabaseInput, table: only('Table').TableInput };
}

/** The values that Athena projects for a column. */
function projectedValues({ Parameters }, column): string[] {
  const setting = (key) => Parameters[`projection.${column}.${key}`];
  const isDate = setting('type') === 'date';
  if (isDate) expect([setting('format'), setting('interval.unit')]).toEqual(['yyyy-MM-dd', 'DAYS']);
  const [first, last] = setting('range')
    .split(',')
    .map(isDate ? Date.parse : Number);
  const values = [];
  for (let value = first; value <= last; value += setting('interval') * (isDate ? 86_400_000 : 1)) {
    values.push(
      isDate ? new Date(value).toISOString().slice(0, 10) : `${value}`.padStart(setting('digits'), '0'),
    );
  }
  return values;
}

/** The partitions that these filters leave, with the folder that each is read from. */
function expand(table, filters) {
  let partitions = [{ folder: table.Parameters['storage.location.template'].replace('s3://raw/', '') }];
  for (const { Name } of table.PartitionKeys) {
    const values = projectedValues(table, Name).filter((value) => filters[Name]?.test(value) ?? true);
    partitions = partitions.flatMap((partition) =>
      values.map((value) => ({
        ...partition,
        [Name]: value,
        folder: partition.folder.replace(`\${${Name}}`, value),
      })),
    );
  }
  return partitions;
}

test.each([
  ...[1, 12, 30, 60].map((folderMinutes) => ({ layout: 'interval', folderMinutes })),
  { layout: 'hive', folderMinutes: 30 },
])('the projection of a month is exactly the folders that are written in it: %j', (settings) => {
  const written = new Set();
  for (let time = Date.UTC(2015, 0); time < Date.UTC(2015, 1); time += 60_000) {
    written.add(folderOf(time, { ...DEFAULT_LAYOUT, ...settings }));
  }

  const partitions = expand(synthesize(settings).table, { year: /2015/, month: /01/, dt: /2015-01/ });

  expect(partitions.map(({ folder }) => folder)).toEqual([...written]);
});

test.each(['interval', 'hive'])(
  'the %s projection reaches from the earliest accepted time to 2099',
  (layout) => {
    const partitions = expand(synthesize({ layout }).table, { year: /1973|2099/, dt: /1973|2099/ });

    const folders = partitions.map(({ folder }) => folder);
    for (const time of [1e11, Date.UTC(2100, 0) - 1])
      expect(folders).toContain(folderOf(time, { ...DEFAULT_LAYOUT, layout }));
  },
);

test('columns follow the schema, and a partition gives way to a field of its name', () => {
  const names = ['Order', 'Year', 'folder_year', 'Flag', 'Link', 'At', 'Detail'];
  const fields = FIELD_TYPES.map((type, index) => ({ name: names[index], type }));

  const { table } = synthesize({}, { fields, groupField: 'Order', timeField: 'At' });

  expect(table.StorageDescriptor.Columns.map(({ Name, Type }) => `${Name} ${Type}`).join(', ')).toBe(
    'order string, year bigint, folder_year double, flag boolean, link string, at bigint, detail string, utctime timestamp',
  );
  expect(expand(table, { folder_folder_year: /2015/ })[1].folder).toBe('30-00-01-01-2015/');
});

test('two deployments get different databases, with names that need no quotes', () => {
  const names = ['Shop-euIngest', 'Shop-usIngest'].map(
    (name) => synthesize({}, WEB_TRANSACTION, name).database.Name,
  );

  expect(names).toEqual([
    expect.stringMatching(/^shopeuingest[a-z\d_]+$/),
    expect.stringMatching(/^shopusingest[a-z\d_]+$/),
  ]);
});

describe('the documented queries', () => {
  const manual = readFileSync(join(__dirname, '../../../docs/reference/athena.md'), 'utf8');
  const queries = [...manual.matchAll(/```sql\n(.*?)```/gs)].map(([, query]) => query);
  const visits = sampleVisits();

  function responseTimes(from, to, urls) {
    const [start, end] = [from, to].map(Date.parse);
    const matching = visits.filter(([, url, , , time]) => time >= start && time < end && urls.includes(url));
    return matching.map((row) => Number(row[3])).sort((a, b) => a - b);
  }

  /** Reads a folder's files as the table's SerDe is set up to. */
  function readerOf({ Columns, SerdeInfo }, files) {
    const columns = `hive_partitioning = false, filename = true, columns = {${Columns.map(({ Name, Type }) => `${Name}: '${Type}'`)}}`;
    const { 'field.delim': delimiter, 'serialization.null.format': nothing } = SerdeInfo.Parameters;
    return `read_csv('${files}', delim = '${delimiter}', nullstr = '${nothing}', quote = '', header = false, ${columns})`;
  }

  test.each(['interval', 'hive'])('give the right answers over the %s table', async (layout) => {
    const { table } = synthesize({ layout });
    const files = rawFiles(visits, { layout });
    const partitions = expand(table, { year: /201[45]/, month: /01|11|12/, dt: /201[45]-(01|11|12)/ });
    files.set('partitions.json', Buffer.from(JSON.stringify(partitions)));
    const answers = [];

    await withDuckDb(files, async (sql, folder) => {
      const keys = table.PartitionKeys.map(({ Name, Type }) => `${Name}::${Type} AS ${Name}`);
      await sql(`CREATE TABLE raw AS FROM ${readerOf(table.StorageDescriptor, `${folder}/**/*.txt`)}
        JOIN (SELECT folder, ${keys} FROM '${folder}/partitions.json')
        ON parse_dirpath(filename) || '/' = '${folder}/' || folder`);
      for (const query of queries) {
        answers.push(
          ...(await sql(layout === 'hive' ? query.replace(/WHERE .*\s+-- hive:/, 'WHERE') : query)),
        );
      }
    });

    const quarter = responseTimes('2014-12-12T12:15Z', '2014-12-12T12:30Z', ['http://www.cnn.com']);
    const week = responseTimes('2014-11-28', '2014-12-05', DOMAIN_URLS);
    const month = responseTimes('2014-12-01', '2015-01-01', SITE_URLS);
    expect(answers).toEqual([
      { mean: expect.closeTo(quarter.reduce((sum, value) => sum + value) / quarter.length, 6) },
      { max: BigInt(week.at(-1)) },
      { p99: BigInt(month[Math.ceil(month.length * 0.99) - 1]) },
    ]);
  });
});
