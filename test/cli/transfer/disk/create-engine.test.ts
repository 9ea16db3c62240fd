import { rmSync } from 'node:fs';

import { createEngine } from '../../../../cli/transfer/disk/create-engine';
import { DEFAULT_TRANSFER_SETTINGS } from '../../../../lambda/transfer/settings';
import { useTransferRig } from '../../../lambda/transfer/rig';
import { eventually } from '../../../support/eventually';
import { isLinux, testIf, useScratch } from './scratch';

// The keys here tell credentials apart, and stand for no role.
delete process.env.MILLRACE_RECORDING;

const scratch = useScratch();
const rig = useTransferRig();

testIf(isLinux)(
  'credentials that cannot be renewed are an outage, which ends at the next sign-in',
  async () => {
    const signIn = () => {
      const session = { Version: 1, AccessKeyId: 'uploader', SecretAccessKey: 'test' };
      return scratch.write(
        'session',
        JSON.stringify({ ...session, Expiration: new Date(Date.now() + 60_000) }),
      );
    };
    delete process.env.AWS_ACCESS_KEY_ID;
    process.env.AWS_CONFIG_FILE = scratch.write(
      'config',
      `[default]\ncredential_process = cat ${signIn()}\n`,
    );
    process.env.AWS_ENDPOINT_URL = rig.s3.endpoint;
    const settings = { transfer: DEFAULT_TRANSFER_SETTINGS, sourceUrls: [] };
    const engine = await createEngine(settings, { waitsOutOutages: true });

    rmSync(scratch.path('session'));
    jest.spyOn(Date, 'now').mockImplementation(() => new Date().getTime() + 61_000);
    await eventually(async () => expect(await engine.canReach('data')).toBe(false), 15_000);
    signIn();

    await eventually(async () => expect(await engine.canReach('data')).toBe(true));
  },
);
