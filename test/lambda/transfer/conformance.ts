import { crc32 } from 'node:zlib';

import { encodeCrc32 } from '../../../lambda/shared/crc32';
import { fingerprint, MIB, noise } from '../../support/bytes';
import { errorReply, failWith, type Interceptor, loseReply, when } from '../../support/s3';
import { DELETE_SOURCE, type TransferRig, VERSION_A, VERSION_B } from './rig';

export interface SourceKind {
  /** Creates or replaces a source, and gives the value for a TDF's Source line. */
  put(name: string, bytes: Buffer): string | Promise<string>;
  remove(name: string): unknown;
  /** Only for a kind that a transfer can delete. */
  read?(name: string): Promise<Buffer | undefined>;
}

/** What every kind of source must do. Call it inside a `describe`. */
export function testConformance(rig: TransferRig, kind: SourceKind): void {
  const tdfFor = async (bytes: Buffer, more = {}) => rig.tdf(await kind.put('source', bytes), more);
  const moving = kind.read ? DELETE_SOURCE : {};

  test.each([0, 1, 5 * MIB])('a source of %d bytes takes a single request', async (size) => {
    const bytes = VERSION_A.subarray(0, size);

    const { status } = await rig.run(await tdfFor(bytes));

    expect(status).toBe('succeeded');
    expect(await rig.target()).toBe(fingerprint(bytes));
    expect(rig.requestsOf(/Put|Copy|Upload/)).toHaveLength(1);
  });

  test.each([
    [5 * MIB + 1, [1, 2]],
    [10 * MIB, [1, 2]],
    [11 * MIB, [1, 2, 3]],
  ])('a source of %d bytes arrives whole in parts %j, with its checksum', async (size, parts) => {
    const bytes = VERSION_A.subarray(0, size);

    const { report } = await rig.run(await tdfFor(bytes));

    expect(await rig.target()).toBe(fingerprint(bytes));
    expect(rig.partsSent()).toEqual(parts);
    expect(report).toContain(
      `Checksum = CRC32 ${encodeCrc32(crc32(bytes))}, confirmed by S3\nStatus = Succeeded`,
    );
    expect(await rig.openUploads()).toEqual([]);
  });

  test('parts too large to buffer arrive whole', async () => {
    const bytes = noise(18 * MIB);

    await rig.run(await tdfFor(bytes), { settings: { partSizeBytes: 17 * MIB } });

    expect(await rig.target()).toBe(fingerprint(bytes));
    expect(rig.partsSent()).toEqual([1, 2]);
  });

  test('awkward names each reach their own bytes and keep their name', async () => {
    const names = ['a+b', 'a b', 'a%20b', 'Ö.txt', 'x?y#z', 'a=b'];
    const sources = await Promise.all(names.map((name) => kind.put(name, Buffer.from(name))));

    for (const source of sources) await rig.run(rig.tdf(source, { 'Destination Key': 'out/' }));

    expect(await Promise.all(names.map((name) => rig.s3.direct.text('data', `out/${name}`)))).toEqual(names);
  });

  test('a missing source fails at once and says what to do', async () => {
    const tdf = await tdfFor(VERSION_A);
    await kind.remove('source');

    const { reason, report } = await rig.run(tdf, { settings: { maxFileRetries: 5 } });

    expect(reason).toMatch(/no such source.*Check the Source line/);
    expect(report.match(/^Attempt/gm)).toHaveLength(1);
  });

  test('a part that always fails leaves no target, and a resume sends only that part', async () => {
    const tdf = await tdfFor(VERSION_A, moving);
    rig.s3.intercept(when({ partNumber: 2 }, failWith(500)));

    const { report } = await rig.run(tdf);

    expect(report).toMatch(/^Part = #2 failed\. InternalError \(HTTP 500\)/m);
    expect(report).toMatch(/^Status = Failed/m);
    expect(rig.s3.requests.filter(({ partNumber }) => partNumber === 2)).toHaveLength(3);
    expect(await rig.target()).toBeUndefined();
    if (kind.read) expect(fingerprint(await kind.read('source'))).toBe(fingerprint(VERSION_A));

    rig.s3.heal();
    await rig.run(tdf);

    expect(rig.partsSent()).toEqual([1, 2, 3]);
    expect(await rig.target()).toBe(fingerprint(VERSION_A));
  });

  test('a part whose reply is lost is not sent again', async () => {
    rig.s3.intercept(when({ partNumber: 2 }, loseReply, 1));

    await rig.run(await tdfFor(VERSION_A));

    expect(rig.partsSent()).toEqual([1, 2, 3]);
    expect(await rig.target()).toBe(fingerprint(VERSION_A));
  });

  test('a paused transfer resumes with its own part size and sends only what is missing', async () => {
    const tdf = await tdfFor(VERSION_A);
    const paused = await rig.runOnePart(tdf);
    expect(paused.report).toContain('Status = Paused. Parts succeeded 1, failed 0, found in uploads 0 of');

    await rig.run(tdf, { settings: { partSizeBytes: 8 * MIB } });

    expect(rig.partsSent()).toEqual([1, 2, 3]);
    expect(await rig.target()).toBe(fingerprint(VERSION_A));
  });

  test('a source replaced during a pause arrives as the new version alone', async () => {
    const tdf = await tdfFor(VERSION_A, moving);
    await rig.runOnePart(tdf);
    await kind.put('source', VERSION_B);

    await rig.run(tdf);

    expect(await rig.target()).toBe(fingerprint(VERSION_B));
    expect(await rig.openUploads()).toEqual([]);
  });

  test('a source replaced after its first part arrives as one whole version', async () => {
    const tdf = await tdfFor(VERSION_A, moving);
    const replace: Interceptor = async (_, forward) => {
      const reply = await forward();
      await kind.put('source', VERSION_B);
      return reply;
    };
    rig.s3.intercept(when({ partNumber: 1 }, replace, 1));

    const { status } = await rig.run(tdf, { settings: { threadsAtOnce: 1, maxFileRetries: 2 } });

    expect(status).toBe('succeeded');
    expect([VERSION_A, VERSION_B].map(fingerprint)).toContain(await rig.target());
    if (kind.read)
      expect([await rig.target(), fingerprint(await kind.read('source'))]).toContain(fingerprint(VERSION_B));
  });

  test.each([
    ['loses its reply', loseReply],
    ['fails inside a 200', () => ({ ...errorReply(500, 'InternalError'), status: 200 })],
  ])(
    'a Complete that %s once still ends in this upload, over an older object of the same size',
    async (_, fault) => {
      await rig.s3.direct.put('data', 'target', VERSION_B);
      rig.s3.intercept(when({ operation: 'CompleteMultipartUpload' }, fault, 1));

      const { status } = await rig.run(await tdfFor(VERSION_A, moving));

      expect(status).toBe('succeeded');
      expect(await rig.target()).toBe(fingerprint(VERSION_A));
      if (kind.read) expect(await kind.read('source')).toBeUndefined();
    },
  );

  test('an older object of the same size is not taken for a Complete that never happened', async () => {
    await rig.s3.direct.put('data', 'target', VERSION_B);
    rig.s3.intercept(when({ operation: 'CompleteMultipartUpload' }, failWith(404, 'NoSuchUpload')));

    const { status } = await rig.run(await tdfFor(VERSION_A, moving));

    expect(status).toBe('failed');
    if (kind.read) expect(fingerprint(await kind.read('source'))).toBe(fingerprint(VERSION_A));
  });

  test.each([1, 11 * MIB])(
    'Overwrite = no spares an object that appears while %d bytes are sent',
    async (size) => {
      const intrude: Interceptor = async (_, forward) => {
        await rig.s3.direct.put('data', 'target', 'theirs');
        return forward();
      };
      rig.s3.intercept(when(({ headers }) => 'if-none-match' in headers, intrude));

      const { reason } = await rig.run(await tdfFor(VERSION_A.subarray(0, size), { Overwrite: 'no' }));

      expect(reason).toBe('s3://data/target exists, and the TDF says Overwrite = no.');
      expect(await rig.s3.direct.text('data', 'target')).toBe('theirs');
    },
  );

  test('Overwrite = no does not trip over its own write when a reply is lost', async () => {
    rig.s3.intercept(when(({ headers }) => 'if-none-match' in headers, loseReply, 1));

    const { status } = await rig.run(await tdfFor(Buffer.from('ours'), { Overwrite: 'no' }));

    expect(status).toBe('succeeded');
    expect(rig.requestsOf(/PutObject|CopyObject/)).toHaveLength(1);
  });

  if (kind.read) testDeletion(rig, { ...kind, read: kind.read });
}

function testDeletion(rig: TransferRig, kind: Required<SourceKind>): void {
  const afterComplete = (act: () => unknown) =>
    rig.s3.intercept(
      when({ operation: 'CompleteMultipartUpload' }, async (_, forward) => {
        const reply = await forward();
        await act();
        return reply;
      }),
    );

  test('a source replaced after its last part is kept', async () => {
    afterComplete(() => kind.put('source', VERSION_B));

    const { report } = await rig.run(rig.tdf(await kind.put('source', VERSION_A), DELETE_SOURCE));

    expect(report).toContain('Source deleted = no, it has changed');
    expect(fingerprint(await kind.read('source'))).toBe(fingerprint(VERSION_B));
  });

  test('a source is kept when something else has replaced its target', async () => {
    afterComplete(() => rig.s3.direct.put('data', 'target', VERSION_B));

    const { reason } = await rig.run(rig.tdf(await kind.put('source', VERSION_A), DELETE_SOURCE));

    expect(reason).toContain('The source was kept');
    expect(fingerprint(await kind.read('source'))).toBe(fingerprint(VERSION_A));
  });

  test('a crash after the source was deleted ends in success, and a newcomer under its name is left alone', async () => {
    const tdf = rig.tdf(await kind.put('source', VERSION_A), DELETE_SOURCE);
    const { report } = await rig.run(tdf);
    expect(await kind.read('source')).toBeUndefined();
    tdf.bytes = Buffer.from(report.slice(0, report.indexOf('Checksum =')));
    await kind.put('source', VERSION_B);

    const { status } = await rig.run(tdf);

    expect(status).toBe('succeeded');
    expect(await rig.target()).toBe(fingerprint(VERSION_A));
    expect(fingerprint(await kind.read('source'))).toBe(fingerprint(VERSION_B));
  });
}
