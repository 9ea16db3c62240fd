import type { Context } from 'aws-lambda';

import { createS3Client } from '../../shared/clients';
import { requireEnv } from '../../shared/env';
import { readBundledSettings } from '../../shared/settings';
import { restrictedTo } from '../access';
import { TransferEngine } from '../engine';
import { parseCloudTdf } from './cloud-request';
import type { RunState, LaneTaskResult, WorkerEvent } from './run-state';
import { TransferBucket } from './transfer-bucket';
import { Worker } from './worker';
import { allowListsOf, sourceHeadersOf, type WorkerSettings } from './worker-settings';

const settings = readBundledSettings() as WorkerSettings;
const engine = new TransferEngine({
  settings: settings.transfer,
  adaptsThreads: settings.adaptsThreads,
  access: restrictedTo(allowListsOf(settings)),
  sourceHeaders: sourceHeadersOf(settings),
  readRequest: parseCloudTdf,
  // Each write sends the whole report again.
  timings: { reportIntervalMs: 4000 },
});
const worker = new Worker(engine, new TransferBucket(createS3Client(), requireEnv('TRANSFER_BUCKET')));

export function handler(event: WorkerEvent, context: Context): Promise<RunState | LaneTaskResult> {
  return worker.handle(event, context.getRemainingTimeInMillis());
}
