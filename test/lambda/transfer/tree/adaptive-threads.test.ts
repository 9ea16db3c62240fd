import { userAccess } from '../../../../lambda/transfer/access';
import { TransferEngine } from '../../../../lambda/transfer/engine';
import { AdaptiveThreads } from '../../../../lambda/transfer/engine/adaptive-threads';
import { MemoryTdf } from '../../../../lambda/transfer/engine/memory-tdf';
import { DEFAULT_TRANSFER_SETTINGS } from '../../../../lambda/transfer/settings';
import { TreeEngine } from '../../../../lambda/transfer/tree';
import { runTree } from '../../../../lambda/transfer/tree/run-tree';
import { MemoryStore } from '../../../../lambda/transfer/tree/store';
import { errorReply, type Interceptor, simulatedContent, startS3, when } from '../../../support/s3';

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

describe('on a simulated clock', () => {
  const SLOW_DOWN = { name: 'SlowDown', $metadata: { httpStatusCode: 503 } };
  const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
  const alwaysIdle = () => performance.now();
  beforeEach(() => jest.useFakeTimers());

  /** Gives the number in flight as each request began. */
  async function widths(
    requests: number,
    serve: (inFlight: number) => Promise<number>,
    threads = new AdaptiveThreads(15, alwaysIdle),
  ) {
    const seen: number[] = [];
    let inFlight = 0;
    const request = async () => {
      const free = await threads.take();
      seen.push(++inFlight);
      await threads.observe(async () => ({ tries: await serve(inFlight) })).catch(() => undefined);
      inFlight--;
      free();
    };
    await Promise.all([...Array.from({ length: requests }, request), jest.runAllTimersAsync()]);
    return seen;
  }
  const after = (ms: number, tries = 1) => sleep(ms).then(() => tries);

  test('they rise to 256 while answers stay quick', async () => {
    const seen = await widths(1000, () => after(30));

    expect(seen[14]).toBe(15);
    expect(Math.max(...seen)).toBe(256);
  });

  test('they stay few on a link that is full', async () => {
    const seen = await widths(1000, (inFlight) => after(30 + 10 * inFlight));

    expect(Math.max(...seen)).toBeLessThan(30);
  });

  test('they stay as they are while the process itself is busy', async () => {
    const seen = await widths(1000, () => after(30), new AdaptiveThreads(15, () => performance.now() / 10));

    expect(Math.max(...seen)).toBe(15);
  });

  test('they fall back once the link has filled', async () => {
    let requests = 0;

    const seen = await widths(2000, (inFlight) => after(++requests < 500 ? 30 : 30 + 10 * inFlight));

    expect(Math.max(...seen)).toBe(256);
    expect(seen.at(-1)).toBe(15);
  });

  test.each<[string, () => Promise<number>]>([
    ['SlowDown', () => sleep(30).then(() => Promise.reject(SLOW_DOWN))],
    ['a retry inside the SDK', () => after(30, 2)],
  ])('they settle near the number above which S3 answers with %s', async (_, refuse) => {
    const seen = (await widths(3000, (inFlight) => (inFlight > 40 ? refuse() : after(30)))).slice(500);

    expect(seen.filter((width) => width > 40).length).toBeLessThan(seen.length / 20);
    expect(Math.max(...seen)).toBeGreaterThan(39);
  });

  test("one object's own failure changes nothing", async () => {
    const denied = { name: 'AccessDenied', $metadata: { httpStatusCode: 403 } };

    const seen = await widths(100, () => sleep(30).then(() => Promise.reject(denied)));

    expect(new Set(seen.slice(14))).toEqual(new Set([15]));
  });

  test('a later tree starts afresh', async () => {
    const threads = new AdaptiveThreads(15, alwaysIdle);
    await widths(100, () => sleep(30).then(() => Promise.reject(SLOW_DOWN)), threads);
    jest.advanceTimersByTime(60_000);

    expect(Math.max(...(await widths(1000, () => after(300), threads)))).toBe(256);
  });
});

describe('in a tree', () => {
  async function copy(
    adaptsThreads: boolean,
    sizes: number[],
    fault: Interceptor = (_, forward) => forward(),
  ) {
    // Every request then counts as quick, however busy this machine is.
    jest.spyOn(performance, 'now').mockReturnValue(0);
    jest.replaceProperty(performance, 'nodeTiming', { idleTime: 0 } as never);
    const s3 = await startS3({ buckets: ['from', 'into'] });
    for (const [at, size] of sizes.entries())
      s3.store
        .bucket('from')
        .write({ key: `in/${at}`, headers: {} }, simulatedContent(size), { headers: {}, tags: {} });
    const most = { requests: 0, uploads: 0 };
    const now = { requests: 0, uploads: 0 };
    const count: Interceptor = async (request, forward) => {
      if (request.operation === 'CreateMultipartUpload') most.uploads = Math.max(most.uploads, ++now.uploads);
      if (request.operation === 'CompleteMultipartUpload') now.uploads--;
      if (request.operation !== 'CopyObject') return forward();
      most.requests = Math.max(most.requests, ++now.requests);
      await new Promise((resolve) => setTimeout(resolve, 20));
      return Promise.resolve(fault(request, forward)).finally(() => now.requests--);
    };
    s3.intercept(count);
    const engine = new TransferEngine({
      settings: { ...DEFAULT_TRANSFER_SETTINGS, threadsAtOnce: 2 },
      adaptsThreads,
      access: userAccess([]),
      s3: { ...s3.configFor('worker'), maxAttempts: 1 },
      timings: { firstBackoffMs: 1 },
    });
    const tdf = new MemoryTdf(
      Buffer.from('Source = s3://from/in/\nDestination Bucket = into\nDestination Key = /\n'),
    );

    const { status } = await runTree(new TreeEngine(engine, { store: new MemoryStore() }), tdf).finally(
      s3.close,
    );

    expect([status, s3.store.bucket('into').objects.size]).toEqual(['succeeded', sizes.length]);
    return most;
  }
  const many = (count: number, size: number) => Array<number>(count).fill(size);

  test('small objects go wider than threadsAtOnce only if nobody has set it', async () => {
    expect((await copy(true, many(60, 2 ** 20))).requests).toBeGreaterThan(4);
    expect((await copy(false, many(20, 10))).requests).toBeLessThanOrEqual(2);
  });

  test('objects in parts keep few uploads open', async () => {
    const most = await copy(true, many(10, 6 * 2 ** 20));

    expect(most.uploads).toBeLessThanOrEqual(4);
  });

  test('an object that meets SlowDown is still copied', async () => {
    await copy(
      true,
      many(30, 10),
      when({}, () => errorReply(503, 'SlowDown'), 8),
    );
  });
});
