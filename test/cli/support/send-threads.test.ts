import { dirname, join } from 'node:path';

import { PutObjectCommand } from '@aws-sdk/client-s3';

import { SendThreads } from '../../../cli/support/outside/send-threads';
import { trustIn } from '../../../cli/support/outside/trust';
import { DiskSource } from '../../../cli/transfer/disk/disk-source';
import { createS3Client } from '../../../lambda/shared/clients';
import { sendLean } from '../../../lambda/shared/lean';
import { setOutside } from '../../../lambda/shared/outside';
import { failureOf } from '../../../lambda/transfer/failures';
import { useTransferRig, VERSION_A } from '../../lambda/transfer/rig';
import { fingerprint } from '../../support/bytes';
import { MILLRACE } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { cutConnection, failWith, gate, when } from '../../support/s3';
import { useScratch } from '../transfer/disk/scratch';
import { createCertificate, startTls } from './network';

const scratch = useScratch();
const rig = useTransferRig();
const pem = createCertificate();
const PROGRAM = join(dirname(MILLRACE), 'send-thread.mjs');
const Body = Buffer.from(new SharedArrayBuffer(5 * 2 ** 20)).fill('shared');

let tls: Awaited<ReturnType<typeof startTls>>;
let sentByThreads: string[];
let threads: SendThreads;
beforeEach(async () => (tls = await startTls(pem, rig.s3.endpoint)));
afterEach(async () => {
  tls.close();
  setOutside({});
  await Promise.all(threads['threads']?.map(({ worker }) => worker.terminate()) ?? []);
});

/** Settings for a client over TLS, all of which share one pair of threads. */
function useThreads(program = PROGRAM) {
  const caBundle = scratch.write('ca.pem', pem);
  [threads, sentByThreads] = [new SendThreads(caBundle, program, 2), []];
  const send: SendThreads['send'] = (request, ...rest) => {
    const sent = threads.send(request, ...rest);
    if (sent) sentByThreads.push(request.path);
    return sent;
  };
  setOutside({ trust: trustIn(caBundle), otherCores: { expect: () => undefined, send } });
  const config = { endpoint: `https://127.0.0.1:${tls.port}`, maxAttempts: 1 };
  const client = createS3Client({}, config);
  const put = (Key: string, abortSignal?: AbortSignal) =>
    sendLean(client, new PutObjectCommand({ Bucket: 'data', Key, Body }), { abortSignal });
  return { config, put };
}

test("a file's parts go through the threads, past faults, and arrive whole", async () => {
  const { config } = useThreads();
  rig.s3.intercept(when({ partNumber: 1 }, cutConnection, 1));
  rig.s3.intercept(when({ partNumber: 2 }, failWith(503, 'SlowDown'), 1));

  const openDisk = (path: string) => new DiskSource(path);
  const { status } = await rig.run(rig.tdf(scratch.write('big', VERSION_A)), { s3: config, openDisk });

  expect(status).toBe('succeeded');
  expect(await rig.target()).toBe(fingerprint(VERSION_A));
  const parts = sentByThreads.map((path) => /partNumber=(\d)/.exec(path)?.[1]);
  expect(parts.sort()).toEqual(['1', '1', '2', '2']);
});

test("errors keep their codes: S3's, an abort's and the network's", async () => {
  const { put } = useThreads();
  const [held, aborter] = [gate(), new AbortController()];
  rig.s3.intercept(when({ key: 'denied' }, failWith(403, 'AccessDenied')));
  rig.s3.intercept(when({ key: 'held' }, held.fault));
  void held.reached.then(() => aborter.abort());

  await expect(put('denied')).rejects.toMatchObject({ name: 'AccessDenied' });
  await expect(put('held', aborter.signal)).rejects.toMatchObject({ name: 'AbortError' });
  expect(sentByThreads).toHaveLength(2);

  tls.close();
  await eventually(async () => expect(await put('away').catch(failureOf)).toMatchObject({ kind: 'offline' }));
  expect(sentByThreads.at(-1)).toContain('away');
});

test('a thread that dies fails its request, and the main thread sends the next', async () => {
  const { put } = useThreads(
    scratch.write('dying.cjs', "setTimeout(() => { throw new Error('out of memory'); });"),
  );

  await Promise.all(['a', 'a'].map((key) => expect(put(key)).rejects.toThrow('out of memory')));
  await put('b');

  expect(await rig.s3.direct.get('data', 'b')).toHaveLength(Body.length);
  expect(sentByThreads).toHaveLength(2);
});
