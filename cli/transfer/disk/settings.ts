import { existsSync, readFileSync } from 'node:fs';

import { type Command, InvalidArgumentError } from 'commander';

import { encodingOf } from '../../../lambda/shared/text';
import { DEFAULT_TRANSFER_SETTINGS, type TransferSettings } from '../../../lambda/transfer/settings';
import type { GlobalOptions } from '../../support/context';
import { warn } from '../../support/output';
import {
  allowedValues,
  type DiskSettings,
  type FileSettings,
  SETTING_NAMES,
  type SettingName,
  settingValue,
} from './setting-values';

const FLAGS: Readonly<Record<SettingName, readonly [flag: string, meaning: string]>> = {
  maxPartRetries: ['--max-part-retries <count>', 'tries at one part'],
  maxFileRetries: ['--max-file-retries <count>', 'attempts at one file'],
  fileFailRetryInterval: ['--file-fail-retry-interval <seconds>', 'the wait between attempts'],
  partSizeBytes: ['--part-size-bytes <bytes>', 'the size of a part'],
  threadsAtOnce: [
    '--threads-at-once <count>',
    'requests in flight, over all files; unset, it rises for small files',
  ],
};

export function addSettingFlags(command: Command): void {
  for (const name of SETTING_NAMES) {
    const [flag, meaning] = FLAGS[name];
    command.option(flag, `${meaning} (default: ${DEFAULT_TRANSFER_SETTINGS[name]})`, (text) => {
      const value = settingValue(name, text);
      if (value === undefined) throw new InvalidArgumentError(`It must be ${allowedValues(name)}.`);
      return value;
    });
  }
}

/** Flags win over the config file, and that over the defaults. */
export async function loadSettings(
  options: GlobalOptions & Partial<TransferSettings>,
): Promise<DiskSettings> {
  const file = await readSettingsFile(options.config);
  const transfer = { ...DEFAULT_TRANSFER_SETTINGS };
  for (const name of SETTING_NAMES) transfer[name] = options[name] ?? file.transfer?.[name] ?? transfer[name];
  if (file.keys) {
    warn(
      `Using the AWS keys in ${options.config ?? ''}. They are safer in a profile: run "aws configure", ` +
        'then remove AWSAccessKey and AWSSecretKey from that file.',
    );
  }
  const adaptsThreads = (options.threadsAtOnce ?? file.transfer?.threadsAtOnce) === undefined;
  return { sourceUrls: [], ...file, transfer, adaptsThreads };
}

/** Either reader takes longer to load than a small upload takes, so neither is loaded without a file. */
async function readSettingsFile(path: string | undefined): Promise<FileSettings> {
  if (path === undefined && !existsSync('millrace.config.json')) return {};
  const xml = path === undefined ? undefined : xmlIn(path);
  if (path !== undefined && xml !== undefined) {
    return (await import('./dotnet-config.js')).parseDotnetConfig(xml, path);
  }
  const { transfer } = (await import('../../../lib/config/index.js')).loadConfig(path);
  return { transfer, sourceUrls: transfer.sourceUrls, sourceHeaders: transfer.sourceHeaders };
}

/** The file's text if it is XML. The JSON reader explains a file that cannot be read at all. */
function xmlIn(path: string): string | undefined {
  try {
    const bytes = readFileSync(path);
    const text = new TextDecoder(encodingOf(bytes)).decode(bytes).trimStart();
    if (!text.startsWith('<') || text.includes('\0')) return undefined;
    const declared = /^<\?xml[^>]*encoding\s*=\s*["']((?:windows|iso)-[\w-]+)/i.exec(text)?.[1];
    return declared && text.includes('\ufffd') ? new TextDecoder(declared).decode(bytes).trimStart() : text;
  } catch {
    return undefined;
  }
}
