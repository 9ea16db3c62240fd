import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

import { printTable } from '../../cli/support/output';
import { measure, MILLRACE, type Usage } from '../support/processes';
import { alternate, megabytes, printHeading, printTarget, spread } from '../support/results';
import { KEY, randomFolder } from './inputs';
import { installedPrograms } from './install';
import { BUCKET, environmentOf } from './server';
import { Sink } from './sink';
import { AT_ONCE, awsConfig, TARGET } from './tools';

const FILES = 20_000;
const FILE_BYTES = 1024;

/** By default rclone asks for each object's date in a request of its own, so it runs in its two faster settings. */
const rclone = (setting: string[]) => (path: string, endpoint: string) => [
  installedPrograms().rclone,
  ...[
    'copy',
    path,
    `:s3:${BUCKET}/${KEY}`,
    `--s3-endpoint=${endpoint}`,
    '--s3-provider=Other',
    '--s3-env-auth',
  ],
  ...[`--transfers=${AT_ONCE}`, '--s3-use-unsigned-payload=true', '--s3-no-check-bucket', '--s3-no-head'],
  ...setting,
];

const COMMANDS = {
  Millrace: (path: string, endpoint: string) => [
    ...MILLRACE,
    'sync',
    path,
    TARGET,
    `--endpoint-url=${endpoint}`,
  ],
  'AWS CLI': (path: string, endpoint: string) => [
    installedPrograms().aws,
    ...['s3', 'sync', path, TARGET, `--endpoint-url=${endpoint}`, '--only-show-errors'],
  ],
  'rclone, by date': rclone(['--update', '--use-server-modtime']),
  'rclone, by checksum': rclone(['--checksum']),
  s5cmd: (path: string, endpoint: string) => [
    installedPrograms().s5cmd,
    ...[
      `--endpoint-url=${endpoint}`,
      `--numworkers=${AT_ONCE}`,
      '--log=error',
      'sync',
      `${path}/`,
      `${TARGET}/`,
    ],
  ],
};
type Tool = keyof typeof COMMANDS;

export async function sync(): Promise<void> {
  const folder = randomFolder(FILES, FILE_BYTES);
  const { path, files } = folder;
  const sink = await Sink.start(30, true);
  const changing = [[...files][7], [...files][FILES - 7]];
  const run = async (tool: Tool, changed: string[]): Promise<Usage & { requests: number }> => {
    const env = { ...environmentOf(sink), ...(tool === 'AWS CLI' && { AWS_CONFIG_FILE: awsConfig() }) };
    const { seconds, cpuSeconds, peakBytes } = await measure(COMMANDS[tool](path, sink.endpoint), env);
    const { requests, written } = await sink.activity();
    assert.deepEqual(written.toSorted(), changed.toSorted(), tool);
    return { seconds, cpuSeconds, peakBytes, requests };
  };
  await sink.seed(folder);
  const first = await run('Millrace', []);

  printHeading(`2 of 20,000 files changed, into ${sink.name}`);
  const tools = Object.keys(COMMANDS) as Tool[];
  const results = await alternate(3, tools, async (tool) => {
    // Most peers go by dates, some to the second.
    await sleep(1100);
    for (const [, file] of changing) writeFileSync(file, randomBytes(FILE_BYTES));
    return run(
      tool,
      changing.map(([key]) => key),
    );
  });
  const rest = ({ cpuSeconds, peakBytes, requests }: typeof first): (string | number)[] => [
    cpuSeconds.toFixed(2),
    megabytes(peakBytes),
    requests,
  ];
  printTable(
    ['tool', 'seconds', 'CPU seconds', 'peak MB', 'requests'],
    [
      ...tools.map((tool) => [tool, spread(results[tool], 'seconds'), ...rest(results[tool].median)]),
      ['Millrace, first run', first.seconds.toFixed(2), ...rest(first)],
    ],
  );
  const [ours, ...peers] = tools.map((tool) => results[tool].median);
  const least = (key: 'seconds' | 'requests'): number => Math.min(...peers.map((peer) => peer[key]));
  printTarget('times as fast as the fastest peer', least('seconds') / ours.seconds, { atLeast: 1 });
  printTarget('requests', ours.requests, { atMost: least('requests') });
}
