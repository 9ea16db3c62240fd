import { SETTING_RANGES } from '../../../lambda/transfer/engine/setting-ranges';
import type { TransferSettings } from '../../../lambda/transfer/settings';
import type { SourceHeader } from '../../../lambda/transfer/sources/source-headers';

export interface DiskSettings {
  readonly transfer: TransferSettings;
  /** Neither a flag nor the file sets `threadsAtOnce`. */
  readonly adaptsThreads?: boolean;
  readonly sourceUrls: readonly string[];
  readonly sourceHeaders?: readonly SourceHeader[];
  readonly rootFolder?: string;
  readonly keys?: { readonly accessKeyId: string; readonly secretAccessKey: string };
}

export type FileSettings = Partial<Omit<DiskSettings, 'transfer'>> & {
  readonly transfer?: Partial<TransferSettings>;
};

export type SettingName = keyof TransferSettings;

export const SETTING_NAMES = Object.keys(SETTING_RANGES) as SettingName[];

/** The number that a flag or an XML value spells, if the setting allows it. */
export function settingValue(name: SettingName, text: string): number | undefined {
  const [least, most] = SETTING_RANGES[name];
  const value = /^\d+$/.test(text) ? Number(text) : NaN;
  return value >= least && value <= most ? value : undefined;
}

export function allowedValues(name: SettingName): string {
  const [least, most] = SETTING_RANGES[name];
  return `a whole number from ${least} to ${most}, in digits only`;
}
