import { execFileSync } from 'node:child_process';
import { appendFileSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';

import { define } from '../../../../cli/transfer/sync/command';
import { VERSION_A } from '../../../lambda/transfer/rig';
import { runCli, startStacks } from '../../../support/cli';
import { failWith, type Interceptor, when } from '../../../support/s3';
import { contentOf } from '../../../support/s3/store';
import { useCommandRig } from '../disk/command-rig';
import { isLinux, testIf } from '../disk/scratch';

const { scratch, rig, run, alter } = useCommandRig();
const sync = (...flags: string[]) => run(define, scratch.path('in'), 's3://data', ...flags);
const write = (...names: string[]) => names.forEach((name) => scratch.write(`in/${name}`, 'old'));
const KMS_ETAG = `"${'c'.repeat(32)}"`;

test('with nothing to do, it makes one request for each page, also for objects in parts', async () => {
  write('a-', 'a.b', 'a/b', 'a0', '\uff5e', '😀');
  scratch.write('in/big', VERSION_A);
  rig.s3.store.pageSize = 4;
  expect((await sync()).sent).toHaveLength(7);

  const { operations, stdout } = await sync();

  expect(operations).toEqual(['ListObjectsV2', 'ListObjectsV2']);
  expect(stdout).toContain('Unchanged: 7 files');
});

test('it sends every change that keeps the size, and deletes nothing', async () => {
  write('same', 'touched', 'backdated', 'swapped', 'folder/a', 'replaced', 'lost', 'removed');
  for (const name of ['other', 'others/a']) scratch.write(name, 'new');
  for (const name of ['in/backdated', 'in/swapped', 'in/folder/a', 'other', 'others/a'])
    utimesSync(scratch.path(name), 1000, 1000);
  await sync();
  utimesSync(scratch.path('in/touched'), 5, 5);
  utimesSync(scratch.write('in/backdated', 'new'), 1000, 1000);
  renameSync(scratch.path('other'), scratch.path('in/swapped'));
  renameSync(scratch.path('in/folder'), scratch.path('former'));
  renameSync(scratch.path('others'), scratch.path('in/folder'));
  rmSync(scratch.path('in/removed'));
  await rig.s3.direct.put('data', 'replaced', 'odd');
  await rig.s3.direct.delete('data', 'lost');

  expect((await sync()).sent).toEqual(['backdated', 'folder/a', 'lost', 'replaced', 'swapped']);

  expect(await rig.s3.direct.keys('data')).toContain('removed');
  expect((await sync()).operations).toEqual(['ListObjectsV2']);
});

test('an object that was stored damaged is not taken for unchanged', async () => {
  write('a');
  const damage: Interceptor = async () => {
    const { ETag, ChecksumCRC32 } = await rig.s3.direct.put('data', 'a', 'odd');
    return { status: 200, headers: { ETag, 'x-amz-checksum-crc32': ChecksumCRC32 } };
  };
  rig.s3.intercept(when({ operation: 'PutObject' }, damage));
  expect((await sync()).code).toBe(1);
  rig.s3.heal();

  expect((await sync()).sent).toEqual(['a']);
});

test('without an index, it reads the file, asks only where the ETag is no MD5, and copies in doubt', async () => {
  write('plain', 'encrypted', 'doubtful');
  for (const key of ['plain', 'encrypted', 'doubtful']) await rig.s3.direct.put('data', key, 'old');
  alter('encrypted', { etag: KMS_ETAG });
  alter('doubtful', { etag: KMS_ETAG, crc32: undefined });

  expect((await sync()).sent).toEqual(['doubtful']);

  expect(
    rig
      .requestsOf(/HeadObject/)
      .map(({ key }) => key)
      .sort(),
  ).toEqual(['doubtful', 'encrypted']);
  expect((await sync()).operations).toEqual(['ListObjectsV2']);
});

test('pages that are listed ahead cost no request more, and hide nothing when the target has shifted', async () => {
  const names = Array.from({ length: 350 }, (_, index) => String(1000 + index));
  write(...names);
  const store = (key: string) =>
    rig.s3.store
      .bucket('data')
      .write({ key, headers: {} }, contentOf(Buffer.from('old')), { headers: {}, tags: {} });
  names.forEach(store);
  rig.s3.store.pageSize = 100;
  await sync();

  expect((await sync()).operations).toHaveLength(4);
  expect(rig.s3.requests.filter(({ query }) => query.has('continuation-token'))).toEqual([]);

  for (const key of ['1150a', '1150b']) store(key);
  await rig.s3.direct.delete('data', '1199');
  expect((await sync()).sent).toEqual(['1199']);
});

test('a damaged index hides no change', async () => {
  write('a', 'b');
  await sync();
  const [index] = scratch.files('state');
  writeFileSync(scratch.path(`state/${index}`), scratch.text(`state/${index}`).replace('"a"', '"a'));
  scratch.write('in/b', 'new');

  expect((await sync()).sent).toEqual(['b']);
});

test('filters apply in order, and a dry run changes nothing', async () => {
  write('.git/config', 'a.log', 'keep.log', 'b');
  const filters = ['--include', 'a.log', '--exclude', '*.log', '--include', 'keep*', '--exclude', '.git/*'];

  const { stdout, sent } = await sync('--dryrun', ...filters);

  expect(stdout.match(/(?<= to s3:\/\/data\/).*/g)).toEqual(['b', 'keep.log']);
  expect([sent, scratch.files().filter((name) => name.startsWith('state'))]).toEqual([[], []]);
  expect(await sync('--quiet', ...filters)).toMatchObject({ stdout: '', sent: ['b', 'keep.log'] });
});

test('the object options reach the request, and --no-overwrite spares what exists', async () => {
  write('new', 'there');
  await rig.s3.direct.put('data', 'there', 'theirs');

  const options = '--no-overwrite --sse --acl private --tags a=1 --metadata b=2 --cache-control no-store';
  const { sent } = await sync(...options.split(' '), '--request-payer');

  expect(sent).toEqual(['new']);
  expect(rig.requestsOf(/PutObject/)[0].headers).toMatchObject({
    'x-amz-server-side-encryption': 'AES256',
    'x-amz-acl': 'private',
    'x-amz-tagging': 'a=1',
    'x-amz-meta-b': '2',
    'cache-control': 'no-store',
    'x-amz-request-payer': 'requester',
  });
});

testIf(isLinux)(
  'a pipe is skipped with a warning, and a dangling link fails until it is left out',
  async () => {
    write('a');
    execFileSync('mkfifo', [scratch.path('in/pipe')]);
    symlinkSync('nowhere', scratch.path('in/broken'));

    const { code, stderr } = await sync();

    expect(code).toBe(1);
    expect(stderr).toMatch(/pipe is a pipe.* skipped[^]*link to nothing/);
    expect(stderr).not.toContain('again');
    expect(await sync('--exclude', 'broken', '--exclude', 'pipe')).toMatchObject({ code: 0, stderr: '' });
    expect(await sync('--no-follow-symlinks')).toMatchObject({ code: 0 });
  },
);

test('a log that keeps growing fails without a wait, and leaves no upload open', async () => {
  const log = scratch.write('in/log', VERSION_A);
  rig.s3.intercept(
    when({ operation: 'UploadPart' }, (_, forward) => (appendFileSync(log, 'line'), forward())),
  );

  const { code, stderr } = await sync('--threads-at-once', '1');

  expect(code).toBe(1);
  expect(stderr).toContain('changed each time');
  expect(await rig.openUploads()).toEqual([]);
});

test('a bucket in another region is found after the first listing is redirected', async () => {
  write('a');
  const heal = rig.s3.intercept(
    (request, forward) => (heal(), failWith(301, 'PermanentRedirect')(request, forward)),
  );

  expect((await sync()).operations).toEqual(['ListObjectsV2', 'HeadBucket', 'ListObjectsV2', 'PutObject']);
  await expect(run(define, scratch.path('in'), 's3://absent')).rejects.toThrow('no bucket named absent');
});

test('--delete is refused', () => expect(sync('--delete')).rejects.toThrow('never deletes'));

describe('from a prefix', () => {
  test('a dry run lists from this machine', async () => {
    for (const key of ['from/new', 'from/same', 'to/same', 'fromage'])
      await rig.s3.direct.put('data', key, 'a');

    const { stdout, sent } = await run(define, 's3://data/from', 's3://data/to', '--dry-run', '--json');

    expect(sent).toEqual([]);
    expect(JSON.parse(stdout)).toMatchObject({
      skipped: 1,
      copies: [{ source: 's3://data/from/new', destination: 's3://data/to/new', size: 1 }],
    });
  });

  test('it queues a TDF', async () => {
    await rig.s3.direct.createBucket('transfer');
    const stacks = await startStacks({ MillraceTransfer: { TransferBucket: 'transfer' } });

    const result = await runCli(
      ['sync', 's3://other/from', 's3://data', '--exclude', '*.tmp', '--no-wait', '--quiet'],
      {
        env: { AWS_ENDPOINT_URL_CLOUDFORMATION: stacks.url },
        cwd: scratch.path(),
      },
    ).finally(() => stacks.close());

    const [key] = await rig.s3.direct.keys('transfer', 'queue/sync/');
    expect(result).toMatchObject({ code: 0, stdout: '' });
    expect(await rig.s3.direct.text('transfer', key)).toContain(
      'Source = s3://other/from/\nDestination Bucket = data\nDestination Key = /\nSkip Unchanged = yes\nExclude = *.tmp\n',
    );
  });
});
