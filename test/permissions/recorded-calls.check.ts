// Runs after the tests, on the calls that they made: see scripts/check-readiness.sh.
import '../support/cdk/no-bundling';

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import type { AwsCall } from '../support/aws-calls';
import { APP_NAMES, APPS_WITH_TABLE } from '../support/cdk/apps';
import { type Account, useAccounts } from './account';
import { needsOf } from './needs';

const ROOT = join(__dirname, '../..');

// In CI these get only the time that other tests leave.
jest.setTimeout(600_000);

/** Whose code is in each folder. */
const CALLERS = {
  'lambda/ingest': ['consumer'],
  'lambda/table': ['table'],
  'lambda/iceberg': ['table'],
  'lambda/trade-stats': ['stats'],
  'lambda/transfer': ['dispatcher', 'worker'],
  cli: ['producer', 'submitter', 'operator', 'uploader', 'smoke'],
};

const lines = readFileSync(join(process.env.MILLRACE_RECORDING!, 'calls.jsonl'), 'utf8')
  .trimEnd()
  .split('\n');
const recording = [...new Set(lines)].map((line): AwsCall => asListed(JSON.parse(line)));
const accounts = useAccounts();
const callsOf = (...callers: string[]) => recording.filter(({ caller }) => callers.includes(caller));
const isOnTable = ({ service, target }: AwsCall) => service === 'glue' || target === 'table';

/** The engine's tests name further buckets, such as one in another region. Each counts as a listed one. */
function asListed(call: AwsCall): AwsCall {
  // A second pipeline's calls need what the first one's do.
  if (call.target === 'raw2') return { ...call, target: 'raw' };
  if (call.service !== 's3' || !['worker', 'uploader'].includes(call.caller)) return call;
  const listed = (path?: string) => path?.replace(/^(?!transfer(\/|$))[^/]+/, 'data');
  return { ...call, target: listed(call.target), copySource: listed(call.copySource) };
}

function operationsIn(folder: string): string[] {
  const files = readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' });
  const source = files
    .filter((file) => file.endsWith('.ts'))
    .map((file) => readFileSync(join(ROOT, folder, file)));
  const matches = source.join('\n').matchAll(/new (\w+)Command\(|paginate(\w+)\(/g);
  return [...new Set([...matches].map(([, command, paginated]) => command ?? paginated))];
}

/** The policies that docs/permissions.md gives, for this account's resources. */
function documentedPolicies(account: Account): Record<string, object> {
  const page = readFileSync(join(ROOT, 'docs/permissions.md'), 'utf8')
    .replace(/arn:aws:s3:::(\w+)_BUCKET/g, (_, name) => account.bucket(name.toLowerCase()).arn)
    .replace('STREAM_ARN', account.stream().arn)
    .replace('TABLE_FUNCTION_ARN', account.resourceOf(account.table!.writer).arn)
    .replaceAll('TABLE_DATABASE', account.deployment.valueOf(account.table!, 'databaseName'));
  const [uploader, smoke] = [...page.matchAll(/```json\n([^`]+)```/g)].map(([, json]) => JSON.parse(json));
  return { uploader, smoke };
}

describe('the recording', () => {
  test('has calls of every role, and of nobody else', () => {
    expect(new Set(recording.map(({ caller }) => caller))).toEqual(new Set(Object.values(CALLERS).flat()));
  });

  test.each(Object.entries(CALLERS))('has every operation that %s can send', (folder, callers) => {
    const seen = callsOf(...callers).map(({ operation }) => operation);
    const operations = operationsIn(folder);

    expect(operations).not.toEqual([]);
    expect(operations.filter((operation) => !seen.includes(operation))).toEqual([]);
  });
});

describe.each(APP_NAMES)('with %s', (name) => {
  test.each([
    ['consumer', []],
    ['stats', []],
    ['dispatcher', []],
    ['worker', []],
    ['producer', []],
    ['submitter', []],
    ['operator', ['producer', 'submitter']],
  ])('the %s may make every call', async (caller, alsoAs) => {
    const account = accounts[name];
    const calls = callsOf(caller, ...alsoAs)
      .filter((call) => account.table ?? !isOnTable(call))
      // Only this app has a header from a secret.
      .filter(({ service }) => service !== 'secretsmanager' || name === 'every option');
    const needs = needsOf(calls, account);

    expect(needs).not.toEqual([]);
    expect(await account.refused(caller, needs)).toEqual([]);
  });
});

test.each(APPS_WITH_TABLE)('with %s, the table function may make every call', async (name) => {
  const needs = needsOf(callsOf('table'), accounts[name]);

  expect(needs).not.toEqual([]);
  expect(await accounts[name].refused('table', needs)).toEqual([]);
});

test.each(['uploader', 'smoke'])('the policy in the manual allows every call of %s', async (caller) => {
  const account = accounts['every option'];
  account.policies[caller] = [documentedPolicies(account)[caller]];
  // The manual names DescribeStacks apart from the policies.
  const calls = callsOf(caller).filter(({ service }) => service !== 'cloudformation');
  const needs = needsOf(calls, account);

  expect(needs).not.toEqual([]);
  expect(await account.refused(caller, needs)).toEqual([]);
});
