import fc from 'fast-check';

import { MIB, noise } from '../../../support/bytes';
import { errorReply } from '../../../support/s3';
import { contentOf } from '../../../support/s3/store';
import { type Invocation, tdfOf, TransferCloud } from '../../../support/transfer-cloud';

const VERSIONS = ['a', 'b'].map((seed) => contentOf(noise(10 * MIB + 1, seed)));
const RUNS = Number(process.env.MILLRACE_PROPERTY_RUNS ?? 16);

const MISHAPS = [
  ...[
    'kill',
    'kill',
    'kill',
    'stop',
    'wake twice',
    'drop events',
    'fail parts',
    'replace source',
    'reuse name',
  ],
  ...['pause', 'pause', 'copy to pause', 'pause queued', 'resume', 'resume', 'retry', 'copy to retry'],
] as const;

/** `after` counts requests since the mishap before, and `lag` those between a move's copy and its delete. */
const mishap = fc.record({ what: fc.constantFrom(...MISHAPS), after: fc.noBias(fc.nat(25)), lag: fc.nat(8) });
type Mishap = typeof mishap extends fc.Arbitrary<infer T> ? T : never;

/** The three parts go in a lane's task, or all at once from the task that plans them, or as one request. */
const settings = fc.constantFrom({ threadsAtOnce: 2 }, { threadsAtOnce: 3 }, { partSizeBytes: 16 * MIB });

let cloud: TransferCloud;
beforeAll(async () => (cloud = await TransferCloud.start()));
afterAll(() => cloud.close());

class Scenario {
  /** Each TDF is known by its target. */
  readonly targets = ['first'];
  readonly violations: string[] = [];
  private readonly data = cloud.s3.store.bucket('data');
  private readonly sent = new Set<string>();
  private lagging?: { key: string; requests: number };
  private failingParts = 0;
  private stoppedWorkers = 0;
  private requests = 0;

  constructor(private readonly mishaps: Mishap[]) {
    this.writeSource(0);
    cloud.put('data', 'small', 'small');
    cloud.put(
      'transfer',
      'queue/job',
      tdfOf('source', 'first', 'Delete Transferred File On Success = yes\n'),
    );
    cloud.afterRequest = (invocation) => this.tick(invocation);
    cloud.s3.intercept(async (request, forward) => {
      if (request.partNumber === 2 && this.failingParts-- > 0) return errorReply(500, 'InternalError');
      const source = this.data.objects.get('source');
      const reply = await forward();
      if (request.partNumber && reply.status === 200) this.notePart(`${source?.etag} #${request.partNumber}`);
      this.checkData(
        request.operation === 'DeleteObject' && request.key === 'source' && reply.status === 204 && source,
      );
      return reply;
    });
  }

  /** Lets every mishap happen, also those that were due after the work had ended. */
  async play(): Promise<void> {
    do {
      await cloud.settle();
      this.finishMove();
      const next = this.mishaps.shift();
      if (next) this.happen(next, { dead: false });
    } while (this.mishaps.length > 0);
    this.finishMove();
    this.failingParts = 0;
    cloud.dropsEvents = false;
    await cloud.settle({ sweep: true });
    await cloud.settle({ sweep: true });
  }

  keysOf(target: string): string[] {
    return cloud.keys().filter((key) => cloud.text(key)!.includes(`Key = ${target}\n`));
  }

  private tick(invocation: Invocation): void {
    if (this.lagging && this.lagging.requests-- <= 0) this.finishMove();
    if (this.mishaps.length > 0 && this.requests++ >= this.mishaps[0].after) {
      this.requests = 0;
      this.happen(this.mishaps.shift()!, invocation);
    }
  }

  private happen({ what, lag }: Mishap, invocation: Invocation): void {
    const actions: Record<string, () => unknown> = {
      kill: () => (invocation.dead = true),
      stop: () => this.stopExecutions(),
      'wake twice': () => [cloud.wake(), cloud.wake({ sweep: true })],
      'drop events': () => (cloud.dropsEvents = !cloud.dropsEvents),
      'fail parts': () => (this.failingParts = lag),
      'replace source': () => this.writeSource(1),
      'reuse name': () => this.reuseName(),
      pause: () => this.move('in-progress', 'paused', lag),
      'copy to pause': () => this.move('in-progress', 'paused'),
      'pause queued': () => this.move('queue', 'paused', lag),
      resume: () => this.move('paused', 'queue', lag),
      retry: () => this.move('failed', 'queue', lag),
      'copy to retry': () => this.move('failed', 'queue'),
    };
    actions[what]();
  }

  /** A user who makes one move at a time, and overwrites nothing. */
  private move(from: string, to: string, lag?: number): void {
    if (this.lagging || !cloud.objects.has(`${from}/job`) || cloud.objects.has(`${to}/job`)) return;
    // A stopped worker's parts in flight may be sent again by a run that begins beside it.
    if (to === 'queue' && this.stoppedWorkers > 0) this.sent.add('overlap');
    cloud.copy(`${from}/job`, `${to}/job`);
    if (lag !== undefined) this.lagging = { key: `${from}/job`, requests: lag };
    if (to === 'queue') cloud.wake();
  }

  private finishMove(): void {
    if (this.lagging) cloud.objects.delete(this.lagging.key);
    this.lagging = undefined;
  }

  private reuseName(): void {
    if (this.lagging || cloud.objects.has('queue/job')) return;
    this.targets.push(`other-${this.targets.length}`);
    cloud.put('transfer', 'queue/job', tdfOf('small', this.targets.at(-1)!));
    cloud.wake();
  }

  private stopExecutions(): void {
    for (const execution of cloud.executions.values()) {
      execution.stop();
      this.stoppedWorkers++;
      void execution.done.then(() => this.stoppedWorkers--);
    }
    cloud.wake({ sweep: true });
  }

  private writeSource(version: number): void {
    if (this.data.objects.get('source')?.etag === VERSIONS[version].etag) return;
    this.data.write({ key: 'source', headers: {} }, VERSIONS[version], { headers: {}, tags: {} });
  }

  private notePart(part: string): void {
    if (this.sent.has(part) && !this.sent.has('overlap')) this.violations.push(`Sent twice: ${part}`);
    this.sent.add(part);
  }

  private checkData(deleted: { crc32?: string } | false | undefined): void {
    const target = this.data.objects.get('first');
    if (target && !VERSIONS.some(({ crc32 }) => crc32 === target.crc32)) this.violations.push('Mixed target');
    if (deleted && deleted.crc32 !== target?.crc32) this.violations.push('Source deleted uncopied');
    const running = [...cloud.executions.values()].filter(({ status }) => status === 'RUNNING');
    if (running.length > 1) this.violations.push('One name run twice at once');
  }
}

test(
  'whatever is killed, repeated, dropped or moved, no TDF, source or part is lost or doubled',
  async () => {
    const someMishaps = fc.array(mishap, { minLength: 4, maxLength: 9 });
    const property = fc.asyncProperty(someMishaps, settings, async (mishaps, options) => {
      cloud.deploy({ ...options, maxFileRetries: 2 });
      const scenario = new Scenario([...mishaps]);

      await scenario.play();

      const atRest = [expect.stringMatching(/^(complete|failed|paused)\//)];
      for (const target of scenario.targets) expect(scenario.keysOf(target)).toEqual(atRest);
      expect(cloud.keys()).toHaveLength(scenario.targets.length);

      for (const key of cloud.keys().filter((key) => !key.startsWith('complete/'))) {
        cloud.move(key, key.replace(/^\w+/, 'queue'));
        await cloud.settle();
      }
      for (const target of scenario.targets) {
        expect(scenario.keysOf(target)).toEqual([expect.stringMatching(/^complete\//)]);
        expect(cloud.s3.store.bucket('data').objects.has(target)).toBe(true);
      }
      expect(scenario.violations).toEqual([]);
    });
    await fc.assert(property, { seed: 4, numRuns: RUNS, endOnFailure: true });
  },
  RUNS * 6000,
);
