import { LambdaClient } from '@aws-sdk/client-lambda';
import { SFNClient } from '@aws-sdk/client-sfn';
import type { SQSEvent } from 'aws-lambda';

import { connection, createS3Client } from '../../shared/clients';
import { requireEnv } from '../../shared/env';
import { publishCounts } from '../../shared/telemetry';
import { Dispatcher } from './dispatcher';
import { Executions } from './executions';
import { measureQueue } from './queue-health';
import { findConcurrencyLimits } from './concurrency-limits';
import type { RunState } from './run-state';
import { TransferBucket } from './transfer-bucket';

/** An execution's last state, or an event from EventBridge, of which only the source matters. */
type Message = RunState | { readonly source: string };

const timeouts = { idleTimeoutMs: 5000 };
const bucket = new TransferBucket(createS3Client(timeouts), requireEnv('TRANSFER_BUCKET'));
const executions = new Executions(new SFNClient(connection(timeouts)), requireEnv('STATE_MACHINE_ARN'));
const lambda = new LambdaClient(connection(timeouts));
let dispatcher: Dispatcher | undefined;

export async function handler({ Records }: SQSEvent): Promise<void> {
  const messages = Records.map(({ body }) => JSON.parse(body) as Message);
  const ended = messages.filter((message) => 'run' in message);
  const sweep = messages.some((message) => 'source' in message && message.source !== 'aws.s3');

  if (sweep || !dispatcher) {
    const limits = await findConcurrencyLimits(lambda, Number(requireEnv('TRANSFERS_AT_ONCE')));
    dispatcher = new Dispatcher(bucket, executions, limits);
  }
  await dispatcher.dispatch({ ended, sweep });
  if (sweep) publishCounts(await measureQueue(bucket));
}
