import { writeFileSync } from 'node:fs';

import { MIB } from '../../lambda/transfer/engine/part-sizes';
import { measure, MILLRACE, type Usage } from '../support/processes';
import { scratchPath, shared } from '../support/scratch';
import { type Input, KEY } from './inputs';
import { installedPrograms } from './install';
import { BUCKET, environmentOf, type Server } from './server';

export const PART_BYTES = 5 * MIB;
export const AT_ONCE = 15;

export type Tool = 'Millrace' | 'AWS CLI' | 'rclone' | 'rclone, fewer checks' | 's5cmd';

/** Equal settings are `PART_BYTES` and `AT_ONCE`. */
export type Settings = 'equal settings' | 'defaults';

export interface Trial {
  readonly input: Input;
  readonly server: Server;
  readonly settings: Settings;
}

export const TARGET = `s3://${BUCKET}/${KEY}`;

/** The AWS CLI has no flags for these. */
export const awsConfig = shared(() => {
  const path = scratchPath('aws-config');
  const settings = [
    `multipart_threshold = ${PART_BYTES}`,
    `multipart_chunksize = ${PART_BYTES}`,
    `max_concurrent_requests = ${AT_ONCE}`,
  ];
  writeFileSync(path, `[default]\ns3 =\n  ${settings.join('\n  ')}\n`);
  return path;
});

/** `ifEqual` lets through the flags that make the settings equal. */
type Command = (input: Input, endpoint: string, ifEqual: (...flags: string[]) => string[]) => string[];

const rclone: Command = ({ path }, endpoint, ifEqual) => [
  installedPrograms().rclone,
  ...['copyto', path, `:s3:${BUCKET}/${KEY}`],
  ...[`--s3-endpoint=${endpoint}`, '--s3-provider=Other', '--s3-env-auth'],
  ...ifEqual(
    `--s3-chunk-size=${PART_BYTES}B`,
    `--s3-upload-concurrency=${AT_ONCE}`,
    `--transfers=${AT_ONCE}`,
  ),
];

const COMMANDS: Readonly<Record<Tool, Command>> = {
  Millrace: ({ path }, endpoint, ifEqual) => [
    ...MILLRACE,
    ...['cp', path, TARGET, `--endpoint-url=${endpoint}`],
    ...ifEqual(`--part-size-bytes=${PART_BYTES}`, `--threads-at-once=${AT_ONCE}`),
  ],
  'AWS CLI': ({ path, isFolder }, endpoint) => [
    installedPrograms().aws,
    ...['s3', 'cp', path, TARGET, `--endpoint-url=${endpoint}`, '--only-show-errors'],
    ...(isFolder ? ['--recursive'] : []),
  ],
  rclone,
  // No first pass over a large file for its MD5, and no HEAD around each file. Each request keeps its own MD5.
  'rclone, fewer checks': (...args) => [
    ...rclone(...args),
    ...['--s3-use-unsigned-payload=true', '--s3-no-check-bucket', '--no-check-dest'],
    ...['--s3-disable-checksum', '--s3-no-head'],
  ],
  s5cmd: ({ path, isFolder }, endpoint, ifEqual) => [
    installedPrograms().s5cmd,
    ...[`--endpoint-url=${endpoint}`, '--log=error', ...ifEqual(`--numworkers=${AT_ONCE}`)],
    ...['cp', ...ifEqual(`--part-size=${PART_BYTES / MIB}`, `--concurrency=${AT_ONCE}`)],
    ...(isFolder ? [`${path}/`, `${TARGET}/`] : [path, TARGET]),
  ],
};

export async function upload(
  tool: Tool,
  { input, server, settings }: Trial,
  kill?: Promise<void>,
): Promise<Usage> {
  const isEqual = settings === 'equal settings';
  const command = COMMANDS[tool](input, server.endpoint, (...flags) => (isEqual ? flags : []));
  const env = {
    ...environmentOf(server),
    ...(tool === 'AWS CLI' && isEqual && { AWS_CONFIG_FILE: awsConfig() }),
  };
  const { seconds, cpuSeconds, peakBytes } = await measure(command, env, kill);
  return { seconds, cpuSeconds, peakBytes };
}

export async function checkedUpload(tool: Tool, trial: Trial): Promise<Usage> {
  const usage = await upload(tool, trial);
  await trial.server.checkAndEmpty(trial.input);
  return usage;
}
