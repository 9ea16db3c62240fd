import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';

import type { Command } from 'commander';

import { UsageError } from '../../../lambda/shared/errors';
import { outside } from '../../../lambda/shared/outside';
import { parseTdf } from '../../../lambda/transfer/tdf/parse';
import { s3Uri } from '../../../lambda/transfer/tdf/request';
import { printJson } from '../../support/output';
import { SETTING_NAMES } from '../disk/setting-values';
import { loadSettings } from '../disk/settings';
import { withShutdown } from '../disk/shutdown';
import { DryRun, dryRunInCloud } from './dry-run';
import type { CopyFlags } from './flags';
import { cloudTdfOf, type Copy, copyOf, isFolder, isRemote, requestOf } from './request';
import type { Ending } from './run-loop';
import { printResult, printTrouble } from './summary';
import { upload } from './upload';

/** What `cp` and `sync` do. */
export async function copy(command: Command, source: string, uri: string, flags: CopyFlags): Promise<void> {
  if (source !== '-' && flags.expectedSize !== undefined)
    throw new UsageError('--expected-size is for standard input, whose source is "-".');
  if (isRemote(source)) return copyInCloud(command, source, uri, flags);
  if (flags.wait === false)
    throw new UsageError('--no-wait is for an S3 or URL source: a file is sent by this command.');
  return source === '-' ? copyFromPipe(uri, flags) : copyFromDisk(source, uri, flags);
}

async function copyInCloud(command: Command, source: string, uri: string, flags: CopyFlags): Promise<void> {
  const local = [...SETTING_NAMES, 'maxBandwidth', 'followSymlinks'] as const;
  if (local.some((name) => flags[name] !== undefined)) {
    throw new UsageError(
      'The deployed stack copies with its own settings. The transfer settings, --max-bandwidth and ' +
        '--no-follow-symlinks are for a source on disk.',
    );
  }
  if ((flags.recursive ?? flags.skipUnchanged) && !/^s3:/i.test(source))
    throw new UsageError('A URL is one file. "sync" and --recursive are for a folder or an s3:// prefix.');
  const bytes = cloudTdfOf(source, uri, flags);
  if (flags.dryRun) return dryRunInCloud(parseTdf(bytes), flags);
  const time = new Date().toISOString().replace(/\W|\d+Z/g, '');
  const name = `${flags.skipUnchanged ? 'sync' : 'cp'}/${time}-${randomUUID().slice(0, 8)}.tdf`;
  const { submitAndReport } = await import('../cloud/submission.js');
  await submitAndReport(command, [{ name, bytes }]);
}

async function copyFromDisk(source: string, uri: string, flags: CopyFlags): Promise<void> {
  const asked = copyOf(resolve(source), await isFolder(source), uri, flags);
  // They start while this thread reads its settings and opens the upload.
  if (!asked.isFolder && !flags.dryRun) outside().otherCores?.expect((await stat(source)).size);
  const settings = await loadSettings(flags);
  const dryRun = flags.dryRun ? new DryRun(requestOf(asked), flags) : undefined;
  const options = { ...flags, onObject: dryRun?.onObject };
  const ending = await withShutdown((shutdown) => upload(asked, settings, shutdown, options));
  if (dryRun) dryRun.end(ending.summary);
  else report(asked, ending, flags);
}

async function copyFromPipe(uri: string, flags: CopyFlags): Promise<void> {
  if (flags.skipUnchanged ?? flags.recursive ?? flags.filters ?? flags.dryRun)
    throw new UsageError(
      'Standard input is one stream: "sync", --recursive, --dry-run and filters do not apply.',
    );
  const asked = copyOf('', false, uri, flags);
  const settings = await loadSettings(flags);
  const [{ uploadPipe }, { startProgress }] = await Promise.all([
    import('./stdin.js'),
    import('../../support/progress.js'),
  ]);
  const { expectedSize, maxBandwidth } = flags;
  const bar = startProgress('Uploading', 'bytes', flags);
  const onProgress = (done: number): void => bar.update(done, expectedSize && Math.max(done, expectedSize));
  const pipe = { input: process.stdin, request: requestOf(asked), settings, expectedSize, maxBandwidth };
  const bytes = await withShutdown(
    ({ stop }) => uploadPipe({ ...pipe, stop, onProgress }),
    'Stopping, and removing what was sent.',
  ).finally(() => bar.stop());
  const summary = { uploaded: 1, skipped: 0, failed: 0, bytes, stopped: false, failures: [] };
  report(asked, { summary, mayHeal: false }, flags);
}

function report({ destination, keepsExisting }: Copy, { summary, mayHeal }: Ending, flags: CopyFlags): void {
  if (summary.failed > 0 || summary.stopped) process.exitCode = 1;
  if (flags.json) {
    printJson(summary);
    return;
  }
  const whySkipped = keepsExisting
    ? 'Already there:'
    : flags.skipUnchanged
      ? 'Unchanged:'
      : 'An earlier run had uploaded';
  if (!flags.quiet) printResult(summary, s3Uri(destination), whySkipped);
  printTrouble(summary, mayHeal);
}
