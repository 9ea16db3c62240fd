import { execFileSync } from 'node:child_process';
import { rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';

import { HeadObjectCommand } from '@aws-sdk/client-s3';

import type { CopyFlags } from '../../../../cli/transfer/cp/flags';
import { copyOf } from '../../../../cli/transfer/cp/request';
import { upload } from '../../../../cli/transfer/cp/upload';
import { DEFAULT_TRANSFER_SETTINGS } from '../../../../lambda/transfer/settings';
import { useTransferRig, VERSION_A, VERSION_B } from '../../../lambda/transfer/rig';
import { fingerprint } from '../../../support/bytes';
import { failWith, type Interceptor, when } from '../../../support/s3';
import { isLinux, testIf, useScratch } from '../disk/scratch';

const scratch = useScratch();
const rig = useTransferRig({ caller: 'uploader' });
const keys = () => rig.s3.direct.keys('data');
const keysPut = () =>
  rig
    .requestsOf(/PutObject/)
    .map(({ key }) => key)
    .sort();
const deny = (match: Parameters<typeof when>[0]) =>
  rig.s3.intercept(when(match, failWith(403, 'AccessDenied')));

function cp(
  name: string,
  uri = 's3://data',
  {
    threadsAtOnce = 4,
    adaptsThreads = false,
    stop = new AbortController().signal,
    ...options
  }: CopyFlags & { stop?: AbortSignal; adaptsThreads?: boolean } = {},
) {
  const path = scratch.path(name);
  const settings = {
    transfer: { ...DEFAULT_TRANSFER_SETTINGS, maxFileRetries: 1, threadsAtOnce },
    adaptsThreads,
    sourceUrls: [],
    keys: { accessKeyId: 'uploader', secretAccessKey: 'test' },
  };
  return upload(copyOf(path, statSync(path).isDirectory(), uri, options), settings, {
    stop,
    abort: new AbortController().signal,
  }).then(({ summary }) => summary);
}

beforeEach(() =>
  Object.assign(process.env, { AWS_ENDPOINT_URL: rig.s3.endpoint, XDG_STATE_HOME: scratch.path('state') }),
);
afterEach(() => jest.restoreAllMocks());

test.each([
  ['in/a.txt', 's3://data', ['a.txt']],
  ['in/a.txt', 's3://data/to/', ['to/a.txt']],
  ['in/a.txt', 's3://data/to', ['to']],
  ['in', 's3://data', ['a.txt', 'sub/.b']],
  ['in', 's3://data/to', ['to/a.txt', 'to/sub/.b']],
  ['in/', 's3://data/to/', ['to/a.txt', 'to/sub/.b']],
])('%s copied to %s becomes %j, at one request a file', async (source, uri, expected) => {
  scratch.write('in/a.txt', 'a');
  scratch.write('in/sub/.b', '');

  const summary = await cp(source, uri);

  expect(summary).toEqual({
    uploaded: expected.length,
    skipped: 0,
    failed: 0,
    bytes: 1,
    stopped: false,
    failures: [],
  });
  expect(await keys()).toEqual(expected);
  expect(rig.s3.requests.map(({ operation }) => operation)).toEqual([
    'HeadBucket',
    ...expected.map(() => 'PutObject'),
  ]);
});

test('names that no TDF could spell arrive as they are', async () => {
  const names = [
    ' both ends ',
    '"quoted"',
    '“typographic”',
    'line\nbreak',
    'back\\slash',
    '\ufffd',
    'a=b#c%20',
  ];
  for (const name of names) scratch.write(`in/${name}`, name);

  await cp('in');

  expect(await Promise.all(names.map((name) => rig.s3.direct.text('data', name)))).toEqual(names);
});

test('the storage class and the content type reach the object', async () => {
  scratch.write('a.txt', 'a');

  await cp('a.txt', 's3://data', { storageClass: 'standard-ia', contentType: 'text/csv' });

  const head = await rig.s3.direct.client.send(new HeadObjectCommand({ Bucket: 'data', Key: 'a.txt' }));
  expect(head).toMatchObject({ StorageClass: 'STANDARD_IA', ContentType: 'text/csv' });
});

testIf(isLinux)(
  'links are followed, and what cannot be read is named without stopping the rest',
  async () => {
    scratch.write('in/plain', 'a');
    scratch.write('outside/linked', 'b');
    symlinkSync('../outside', scratch.path('in/folder'));
    symlinkSync('.', scratch.path('in/loop'));
    symlinkSync('nowhere', scratch.path('in/broken'));
    execFileSync('mkfifo', [scratch.path('in/pipe')]);
    writeFileSync(Buffer.from(scratch.path('in/\xff'), 'latin1'), '');

    const { failures } = await cp('in');

    expect(await keys()).toEqual(['folder/linked', 'plain']);
    expect(Object.fromEntries(failures.map(({ path, reason }) => [path.split('/').at(-1), reason]))).toEqual({
      loop: 'It links to a folder that holds it.',
      broken: 'It is a link to nothing.',
      pipe: expect.stringContaining('pipe, socket or device'),
      '\ufffd': expect.stringContaining('not valid UTF-8'),
    });
  },
);

test('all files above 256 KiB share the threads, even where those adapt', async () => {
  for (const name of ['a', 'b', 'c']) scratch.write(`in/${name}`, VERSION_A);
  for (const name of ['d', 'e', 'f']) scratch.write(`in/${name}`, VERSION_A.subarray(0, 256 * 1024 + 1));
  let [inFlight, most] = [0, 0];
  const count: Interceptor = async (_, forward) => {
    most = Math.max(most, ++inFlight);
    await new Promise((resolve) => setTimeout(resolve, 30));
    return forward().finally(() => inFlight--);
  };
  rig.s3.intercept(when(({ method }) => method === 'PUT', count));

  expect(await cp('in', 's3://data', { threadsAtOnce: 2, adaptsThreads: true })).toMatchObject({
    uploaded: 6,
  });

  expect(most).toBeLessThanOrEqual(2);
});

describe('a small file', () => {
  const headersPut = () =>
    rig.requestsOf(/PutObject/).map(({ headers }) => ({
      ...Object.fromEntries(Object.entries(headers).filter(([name]) => !/date|author|invocation/.test(name))),
      'x-amz-meta-millrace-transfer': headers['x-amz-meta-millrace-transfer'].split('-')[0],
    }));

  test('that S3 refuses once is sent by the engine, with the very same marks and checks', async () => {
    scratch.write('in/a.csv', 'a,b');
    rig.s3.intercept(when({ operation: 'PutObject' }, failWith(503, 'SlowDown'), 1));

    expect(await cp('in', 's3://data', { storageClass: 'standard-ia' })).toMatchObject({ uploaded: 1 });

    const [quick, byEngine] = headersPut();
    expect(quick).toEqual(byEngine);
    expect(quick).toMatchObject({ 'x-amz-checksum-crc32': expect.any(String), 'content-type': 'text/csv' });
  });

  test('whose object has another checksum is not called uploaded', async () => {
    scratch.write('in/a', 'a');
    const damage: Interceptor = () => ({
      status: 200,
      headers: { etag: '"e"', 'x-amz-checksum-crc32': 'AAAAAA==' },
    });
    rig.s3.intercept(when({ operation: 'PutObject' }, damage));

    const { uploaded, failures } = await cp('in');

    expect(uploaded).toBe(0);
    expect(failures[0].reason).toContain('CRC32 AAAAAA==');
  });

  test.each(['new', 'longer', ''])(
    'that becomes %j after it was listed is sent as it is then',
    async (text) => {
      for (const name of ['a', 'b']) scratch.write(`in/${name}`, 'old');
      await new Promise((resolve) => setTimeout(resolve, 30));
      rig.s3.intercept(when({ key: 'a' }, (_, forward) => (scratch.write('in/b', text), forward())));
      deny({ key: 'c' });
      scratch.write('in/c', 'keeps the copy unfinished');

      await cp('in', 's3://data', { threadsAtOnce: 1 });

      expect(await rig.s3.direct.text('data', 'b')).toBe(text);
      rig.s3.heal();
      expect(await cp('in')).toMatchObject({ uploaded: 1, skipped: 2 });
    },
  );
});

test('a missing bucket is told once, before any file is tried', async () => {
  scratch.write('in/a', 'a');

  await expect(cp('in', 's3://absent')).rejects.toThrow('There is no bucket named absent');

  expect(rig.s3.requests).toHaveLength(1);
});

describe('run again', () => {
  test('it skips only files whose object is still the one that it made from them', async () => {
    for (const name of ['same', 'edited', 'deleted', 'replaced', 'denied'])
      scratch.write(`in/${name}`, 'old');
    deny({ key: 'denied' });
    expect(await cp('in')).toMatchObject({ uploaded: 4, failed: 1 });
    scratch.write('in/edited', 'new');
    await rig.s3.direct.delete('data', 'deleted');
    await rig.s3.direct.put('data', 'replaced', 'odd');
    rig.s3.heal();
    rig.s3.requests.length = 0;

    expect(await cp('in')).toMatchObject({ uploaded: 4, skipped: 1, failed: 0 });

    expect(keysPut()).toEqual(['deleted', 'denied', 'edited', 'replaced']);
  });

  test('after a stop it sends the missing parts, and then clears its state', async () => {
    scratch.write('in/big', VERSION_A);
    const stopper = new AbortController();
    rig.s3.intercept(when({ partNumber: 1 }, (_, forward) => (stopper.abort(), forward())));
    expect(await cp('in', 's3://data', { threadsAtOnce: 1, stop: stopper.signal })).toMatchObject({
      uploaded: 0,
      stopped: true,
    });
    expect(scratch.files()).toEqual(['in/big', expect.stringMatching(/^state\/millrace\/cp\/.*\.report$/)]);

    const before = rig.s3.requests.length;

    await cp('in');

    expect(
      rig.s3.requests
        .slice(before)
        .map(({ operation }) => operation)
        .sort(),
    ).toEqual([
      ...['CompleteMultipartUpload', 'HeadBucket', 'HeadObject'],
      ...['ListParts', 'ListParts', 'UploadPart', 'UploadPart'],
    ]);
    expect(rig.partsSent()).toEqual([1, 2, 3]);
    expect(await rig.target('big')).toBe(fingerprint(VERSION_A));
    expect(scratch.files()).toEqual(['in/big']);
  });

  test('it starts a changed file afresh, and leaves no upload open for one that is gone', async () => {
    for (const name of ['changed', 'gone']) scratch.write(`in/${name}`, VERSION_A);
    deny({ partNumber: 3 });
    await cp('in');
    rig.s3.heal();
    scratch.write('in/changed', VERSION_B);
    rmSync(scratch.path('in/gone'));

    await cp('in');

    expect(await rig.target('changed')).toBe(fingerprint(VERSION_B));
    expect(await rig.openUploads()).toEqual([]);
  });

  test('after it has finished, it copies everything again', async () => {
    scratch.write('a', 'a');
    await cp('a');

    await cp('a');

    expect(keysPut()).toEqual(['a', 'a']);
  });
});

describe('the state folder', () => {
  test('is not uploaded with a folder that holds it', async () => {
    scratch.write('a', 'a');

    await cp('');

    expect(await keys()).toEqual(['a']);
  });

  test('is done without when it cannot be written', async () => {
    const stderr = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
    scratch.write('state', 'a file in the way');
    scratch.write('big', VERSION_A);

    await cp('big');

    expect(await rig.target('big')).toBe(fingerprint(VERSION_A));
    expect(stderr.mock.calls).toEqual([[expect.stringContaining('may not resume')]]);
  });
});
