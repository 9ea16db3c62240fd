import type { Command } from 'commander';

import { userAccess } from '../../../lambda/transfer/access';
import { TransferEngine } from '../../../lambda/transfer/engine';
import { DEFAULT_TRANSFER_SETTINGS } from '../../../lambda/transfer/settings';
import { configOf } from '../../support/context';
import { checkName, moveEach, report, transferBucketOf } from './context';
import { cancel } from './moves';

export function define(command: Command): void {
  command
    .description('stop transfers, discard the parts they have sent, and leave their TDFs in failed/')
    .argument('<name...>', 'as "millrace status" lists them')
    .action(async (names: string[]) => {
      names.forEach(checkName);
      const settings = { ...DEFAULT_TRANSFER_SETTINGS, ...configOf(command).transfer };
      const engine = new TransferEngine({ settings, access: userAccess([]) });
      const bucket = await transferBucketOf(command);
      report(
        command,
        await moveEach('Cancelling', [...new Set(names)], (name) => cancel(bucket, engine, name)),
        'failed',
      );
    });
}
