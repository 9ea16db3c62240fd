import { fingerprint, MIB, noise } from '../../../support/bytes';
import { eventually } from '../../../support/eventually';
import { failWith, gate, loseReply, when } from '../../../support/s3';
import { type CloudOptions, namedError, tdfOf, TransferCloud } from '../../../support/transfer-cloud';
import { startWebServer } from '../../../support/web-server';

let cloud: TransferCloud;
beforeAll(async () => (cloud = await TransferCloud.start()));
afterAll(() => cloud.close());

const JOB = tdfOf('source', 'target');
const ALL_PARTS = [1, 2, 3, 4];

function deployWithJob(options?: CloudOptions, parts = 4) {
  cloud.deploy({ threadsAtOnce: 1, ...options });
  cloud.put('data', 'source', parts * 5 * MIB);
  cloud.put('transfer', 'queue/job', JOB);
}

/** Starts the job, does something while its second part is in flight, and lets it go on once that is noticed. */
async function duringSecondPart(act: () => unknown) {
  const { fault, reached, release } = gate();
  cloud.s3.intercept(when({ partNumber: 2 }, fault, 1));
  cloud.wake();
  await reached;
  await act();
  const looks = () => cloud.s3.requests.filter(({ key }) => key === 'in-progress/job').length;
  const before = looks();
  await eventually(() => expect(looks()).toBeGreaterThan(before + 4));
  release();
  await cloud.settle();
}

const onlyExecution = () => [...cloud.executions.values()][0];

describe('pausing', () => {
  test.each(['move', 'copy'] as const)(
    'a %s to paused/ lets the part in flight finish, and no more',
    async (how) => {
      deployWithJob();

      await duringSecondPart(() => cloud[how]('in-progress/job', 'paused/job'));

      expect(cloud.keys()).toEqual(['paused/job']);
      expect(cloud.text('paused/job')).toMatch(/Part = #2 succeeded.*\nStatus = Paused\. Parts succeeded 2,/);
      expect(cloud.partsSent()).toEqual([1, 2]);

      cloud[how]('paused/job', 'queue/job');
      await cloud.settle();

      expect(cloud.keys()).toEqual(['complete/job']);
      expect(cloud.partsSent()).toEqual(ALL_PARTS);
    },
  );

  test.each(['paused', 'queue'])(
    'a copy in %s/ that was made before the UploadId gets it',
    async (folder) => {
      deployWithJob();
      let early = '';
      cloud.beforeInvoke = () => (early ||= cloud.text('in-progress/job') ?? '');

      await duringSecondPart(() => {
        cloud.put('transfer', `${folder}/job`, early);
        cloud.objects.delete('in-progress/job');
      });
      if (folder === 'paused') cloud.move('paused/job', 'queue/job');
      await cloud.settle();

      expect(early).not.toContain('UploadId');
      expect(cloud.keys()).toEqual(['complete/job']);
      expect(cloud.partsSent()).toEqual(ALL_PARTS);
    },
  );

  test('a queued TDF that was copied to paused/ never starts', async () => {
    deployWithJob();
    cloud.put('transfer', 'paused/job', JOB, new Date(Date.now() + 2000));

    await cloud.settle();

    expect(cloud.keys()).toEqual(['paused/job']);
    expect(cloud.s3.store.bucket('data').uploads.size).toBe(0);
  });

  test('a TDF that is paused and resumed while it is being claimed runs once', async () => {
    deployWithJob();
    cloud.s3.intercept(
      when(
        { operation: 'DeleteObject', key: 'queue/job' },
        (_, forward) => forward().finally(() => cloud.put('transfer', 'queue/job', JOB)),
        1,
      ),
    );

    await cloud.settle();

    expect(cloud.keys()).toEqual(['complete/job']);
  });

  test('a pause cuts a long wait between attempts short', async () => {
    deployWithJob({ fileFailRetryInterval: 3600 });
    cloud.s3.intercept(when({ partNumber: 2 }, failWith()));
    const waits: number[] = [];
    cloud.onWait = (seconds) => waits.push(seconds) === 3 && cloud.move('in-progress/job', 'paused/job');

    await cloud.settle();

    expect(waits).toEqual([10, 10, 10]);
    expect(cloud.keys()).toEqual(['paused/job']);
    expect(cloud.text('paused/job')).not.toContain('Attempt = #2');
  });

  test('a TDF that was deleted stops, and does not come back', async () => {
    deployWithJob();

    await duringSecondPart(() => cloud.objects.delete('in-progress/job'));

    expect(cloud.keys()).toEqual([]);
    expect(cloud.partsSent()).toEqual([1, 2]);
  });
});

describe('a name that is used again', () => {
  test('waits for the running TDF, whose report is then set aside', async () => {
    deployWithJob();

    await duringSecondPart(() => {
      cloud.put('transfer', 'queue/job', tdfOf('source', 'second'));
      cloud.wake();
    });

    const [latest, earlier, ...others] = cloud.keys();
    expect([latest, earlier, others]).toEqual([
      'complete/job',
      expect.stringMatching(/^complete\/job~\d{8}T/),
      [],
    ]);
    expect(cloud.text(latest)).toContain('Key = second');
    expect(cloud.text(earlier)).toContain('Key = target');
  });

  test('runs again when the same text is queued while it runs', async () => {
    deployWithJob();

    await duringSecondPart(() => cloud.put('transfer', 'queue/job', JOB));

    expect(cloud.keys()).toHaveLength(2);
    expect(cloud.partsSent()).toHaveLength(8);
  });

  test.each(['paused', 'failed'])('leaves another TDF in %s/ alone', async (folder) => {
    deployWithJob();
    cloud.put('transfer', `${folder}/job`, 'Source = other');

    await cloud.settle();

    expect(cloud.keys()).toEqual(['complete/job', `${folder}/job`]);
    expect(cloud.text(`${folder}/job`)).toBe('Source = other');
  });
});

describe('what is found in the folders', () => {
  test('a TDF that was put straight into in-progress/ is run', async () => {
    deployWithJob();
    cloud.move('queue/job', 'in-progress/job');

    await cloud.settle({ sweep: true });

    expect(cloud.keys()).toEqual(['complete/job']);
  });

  test('a name that is too long for in-progress/ is shortened between letters', async () => {
    deployWithJob();
    cloud.move('queue/job', `queue/${'é'.repeat(509)}`);

    await cloud.settle();

    expect(cloud.keys()).toEqual([expect.stringMatching(/^complete\/é{490,}~\w+-\w{8}$/)]);
  });

  test('a binary file goes to failed/ untouched', async () => {
    cloud.deploy();
    cloud.put('transfer', 'queue/photo.jpg', noise(50_000));

    await cloud.settle();

    expect(cloud.keys()).toEqual(['failed/photo.jpg']);
    expect(fingerprint(cloud.objects.get('failed/photo.jpg')!.bytes)).toBe(fingerprint(noise(50_000)));
    expect(onlyExecution()).toMatchObject({
      error: 'TransferFailed',
      cause: expect.stringContaining('not UTF-8'),
    });
  });

  test('a huge file goes to failed/ unread, beside one of the same name', async () => {
    cloud.deploy();
    // The server never sends its bytes, so a worker that waited for them would not end.
    cloud.put('transfer', 'queue/disk.img', 6 * 2 ** 30);
    cloud.put('transfer', 'failed/disk.img', 'earlier');

    await cloud.settle();

    expect(cloud.keys().map((key) => [key.slice(0, 16), cloud.objects.get(key)!.size])).toEqual([
      ['failed/disk.img', 7],
      ['failed/disk.img~', 6 * 2 ** 30],
    ]);
    expect(onlyExecution().cause).toContain('This file has 6442450944 bytes');
  });

  test('an object that can be neither read nor moved is passed over, until it is replaced', async () => {
    deployWithJob({ limits: { transfers: 1, lanesEach: 1 } });
    cloud.put('transfer', 'queue/archived', JOB, new Date(0));
    cloud.objects.get('queue/archived')!.headers['x-amz-storage-class'] = 'GLACIER';

    await cloud.settle();
    await cloud.settle({ sweep: true });

    expect(cloud.keys()).toEqual(['complete/job', 'queue/archived']);
    expect(cloud.executions.size).toBe(2);
    expect(onlyExecution().cause).toContain('is archived');

    cloud.put('transfer', 'queue/archived', JOB, new Date(Date.now() + 1000));
    await cloud.settle();
    expect(cloud.keys()).toEqual(['complete/archived', 'complete/job']);
  });
});

describe('failing', () => {
  test('a TDF that cannot be parsed fails at once, with its own text kept', async () => {
    cloud.deploy();
    cloud.put('transfer', 'queue/job', 'Sorce = x');

    await cloud.settle();

    expect(cloud.keys()).toEqual(['failed/job']);
    expect(cloud.text('failed/job')).toMatch(
      /^Sorce = x\n[^]*Attempt = #1\nError = Line 1: .*\nStatus = Failed\n$/,
    );
  });

  test.each(['plan', 'move', 'finish'])(
    'a %s task that always crashes ends in failed/ with the reason',
    async (action) => {
      deployWithJob({ maxFileRetries: 2 });
      // The first attempt is planned with the claim.
      cloud.s3.intercept(when({ partNumber: 2 }, failWith()));
      cloud.beforeInvoke = (event) => {
        if (event.action === action) throw namedError('Runtime.OutOfMemory');
      };

      await cloud.settle();

      expect(cloud.keys()).toEqual(['failed/job']);
      expect(cloud.text('failed/job')).toMatch(/Error = .*Runtime\.OutOfMemory.*\nStatus = Failed.*\n$/);
      expect(cloud.text('failed/job')).not.toContain('trace');
    },
  );

  test.each([
    ['complete/job', JOB],
    ['failed/job', tdfOf('missing', 'target')],
  ])('the next sweep ends the run of %s if its execution could not', async (key, text) => {
    deployWithJob();
    cloud.put('transfer', 'queue/job', text);
    cloud.beforeInvoke = ({ action }) => {
      if (action === 'file') throw namedError('Lambda.ServiceException');
    };
    await cloud.settle();
    expect(cloud.keys()).toContainEqual(expect.stringMatching(/^system\/runs\//));

    cloud.beforeInvoke = undefined;
    await cloud.settle({ sweep: true });

    expect(cloud.keys()).toEqual([key]);
  });

  test("a stopped execution's worker gives up, and writes nothing more", async () => {
    deployWithJob();
    const { fault, reached } = gate();
    cloud.s3.intercept(when({ partNumber: 2 }, fault));
    cloud.wake();
    await reached;

    onlyExecution().stop();
    await cloud.settle({ sweep: true });

    expect(cloud.keys()).toEqual(['failed/job']);
    expect(cloud.text('failed/job')).toMatch(/Error = Stopped: .*\nStatus = Failed\n$/);
    expect(cloud.partsSent()).toEqual([1]);
  });
});

describe('lanes', () => {
  test('together use all the threads and no more, and report each part once though replies are lost', async () => {
    deployWithJob({ threadsAtOnce: 110 }, 150);
    let [inFlight, most] = [0, 0];
    cloud.s3.intercept(
      when(({ key, body }) => key.startsWith('system/runs/') && body.includes('Part ='), loseReply, 5),
    );
    const all = gate();
    cloud.s3.intercept(async (request, forward) => {
      if (!request.partNumber) return forward();
      most = Math.max(most, ++inFlight);
      if (inFlight === 110) all.release();
      const reply = await all.fault(request, forward);
      inFlight--;
      return reply;
    });

    await cloud.settle();

    const reported = [...cloud.text('complete/job')!.matchAll(/Part = #(\d+) succeeded/g)].map(([, n]) =>
      Number(n),
    );
    expect(most).toBe(110);
    expect(cloud.partsSent()).toHaveLength(150);
    expect(reported.sort((a, b) => a - b)).toEqual(cloud.partsSent());
    expect(cloud.text('complete/job')!.match(/^(Session|Status) =/gm)).toHaveLength(2);
  });

  test('hand back before their time is up, which is no failed attempt', async () => {
    deployWithJob({ workerTimeoutMs: 600, maxPartRetries: 100 });
    cloud.s3.intercept(when({ partNumber: 2 }, gate().fault, 1));
    const actions: string[] = [];
    cloud.beforeInvoke = ({ action }) => actions.push(action);

    await cloud.settle();

    expect(actions.filter((action) => action === 'move').length).toBeGreaterThan(1);
    expect(cloud.text('complete/job')).not.toContain('Attempt = #2');
    expect(cloud.partsSent()).toEqual(ALL_PARTS);
  });
});

test("a URL's secret stays out of the state machine and the ledger", async () => {
  const web = await startWebServer();
  cloud.deploy({ sourceUrls: [web.url], maxFileRetries: 2 });
  cloud.put('transfer', 'queue/job', tdfOf(`${web.publish('file', noise(10))}?token=SECRET`, 'target'));
  web.fault = ({ headers }, response, serve) =>
    headers.range === 'bytes=0-0' ? serve() : response.writeHead(503).end();
  const seen: unknown[] = [];
  cloud.beforeInvoke = (event) => seen.push(event, cloud.text('system/ledger.json'));

  await cloud.settle();
  await web.close();

  expect(onlyExecution().cause).toContain('503');
  expect(JSON.stringify([seen, onlyExecution().cause])).not.toContain('SECRET');
});
