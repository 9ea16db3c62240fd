import { setImmediate } from 'node:timers/promises';

import {
  CopyObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type S3Client,
} from '@aws-sdk/client-s3';

import { TransferEngine } from '../../../lambda/transfer/engine';
import { readReport } from '../../../lambda/transfer/tdf/read-report';
import { tdfOf, type TransferCloud } from '.';

const MIB = 2 ** 20;
const PREFIX = 'in/';
/** One object in this many is large enough for parts. */
const LARGE_EVERY = 5000;

const keyOf = (index: number) => PREFIX + String(index).padStart(9, '0');
const indexOf = (key: string) => Number(key.slice(-9));
const sizeOf = (index: number) =>
  index % LARGE_EVERY === 1 ? (6 + (index % 47)) * MIB : (index * 7919) % 2 ** (index % 23);

interface Simulation {
  readonly objects: number;
  readonly threadsAtOnce: number;
  /** Short, so that the workers hand back as often as they would in hours of real copying. */
  readonly workerTimeoutMs: number;
  /** Called for each page that is listed. */
  readonly onPage?: () => void;
}

/**
 * Copies a flat prefix whose objects exist only as a formula. Listings and one-request copies are answered in place
 * of the SDK, which is what makes a million affordable. Large objects and all state go to the S3 rig.
 */
export async function copySimulatedTree(cloud: TransferCloud, { objects, onPage, ...options }: Simulation) {
  const copies = new Uint8Array(objects);
  const list = ({ input }: ListObjectsV2Command) => {
    const after = input.ContinuationToken ?? input.StartAfter;
    const isLookUp = input.MaxKeys === 1;
    const first = isLookUp ? indexOf(input.Prefix!) : after ? indexOf(after) + 1 : 0;
    const length = Math.min(input.MaxKeys ?? 1000, objects - first);
    const Contents = Array.from({ length }, (_, at) => ({
      Key: keyOf(first + at),
      Size: sizeOf(first + at),
      ETag: '"0"',
    }));
    if (!isLookUp) onPage?.();
    cloud.s3.requests.length = 0;
    return {
      Contents,
      IsTruncated: !isLookUp && first + length < objects,
      NextContinuationToken: Contents.at(-1)?.Key,
    };
  };
  const answering = (client: S3Client) => ({
    async send(command: never, sendOptions: never) {
      const known: unknown = command;
      await setImmediate();
      if (known instanceof CopyObjectCommand) {
        copies[indexOf(known.input.Key!)]++;
        return { CopyObjectResult: { ETag: '"0"' }, $metadata: {} };
      }
      const head = known instanceof HeadObjectCommand ? known.input.Key! : '';
      if (head.startsWith(PREFIX) && sizeOf(indexOf(head)) === 0) return {};
      const isListing = known instanceof ListObjectsV2Command && known.input.Prefix!.startsWith(PREFIX);
      return isListing ? list(known) : client.send(command, sendOptions);
    },
  });
  class Engine extends TransferEngine {
    constructor(...args: ConstructorParameters<typeof TransferEngine>) {
      super({ ...args[0], timings: { reportIntervalMs: 500 } });
      const clientsFor = this.buckets.clientsFor.bind(this.buckets);
      this.buckets.clientsFor = async (bucket) => {
        const clients = await clientsFor(bucket);
        return { ...clients, retryingClient: answering(clients.retryingClient) as unknown as S3Client };
      };
    }
  }

  cloud.deploy({ ...options, Engine, checkIntervalMs: 500 });
  let bytes = 0;
  for (let index = 0; index < objects; index++) {
    bytes += sizeOf(index);
    if (index % LARGE_EVERY === 1) cloud.put('data', keyOf(index), sizeOf(index));
  }
  let checkpointBytes = 0;
  cloud.s3.intercept((request, forward) => {
    if (request.key.endsWith('state.json')) checkpointBytes = Math.max(checkpointBytes, request.body.length);
    if (request.operation === 'CompleteMultipartUpload') copies[indexOf(request.key)]++;
    return forward();
  });
  cloud.put('transfer', 'queue/tree', tdfOf(PREFIX, 'out/'));
  await cloud.settle();

  const executions = [...cloud.executions.values()];
  const report = Buffer.from(cloud.text('complete/tree') ?? '');
  return {
    bytes,
    tally: readReport(report).at(-1)?.objects,
    missing: copies.reduce((sum, count) => sum + Number(count === 0), 0),
    repeated: copies.reduce((sum, count) => sum + Number(count > 1), 0),
    executions: executions.length,
    events: Math.max(...executions.map(({ events }) => events)),
    stateBytes: Math.max(...executions.map(({ largestStateBytes }) => largestStateBytes)),
    checkpointBytes,
    reportBytes: report.length,
  };
}
