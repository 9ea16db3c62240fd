import { CopyObjectCommand, ListPartsCommand } from '@aws-sdk/client-s3';
import { SFNClient, StopExecutionCommand } from '@aws-sdk/client-sfn';

import { fingerprint, MIB, noise } from '../support/bytes';
import { eventually } from '../support/eventually';
import type { TestServer } from '../support/http';
import { clientConfig, millrace, outputs, s3, serveSources, sourceUrl } from './support/deployment';

const { TransferBucket, DataBucket, StateMachineArn } = outputs;
const PART = 5 * MIB;
const twoParts = noise(PART + 100);
const run = `t${Date.now()}`;

/** What the server does before it answers a request for a part of a file. False makes it fail. */
const gates = new Map<string, (part: number) => boolean | Promise<boolean>>();
const served: string[] = [];
let server: TestServer;

beforeAll(async () => {
  server = await serveSources(async (request, response) => {
    const file = request.url!.split('/').at(-1)!;
    const [first, last] = request.headers.range!.match(/\d+/g)!.map(Number);
    if (last > 0) {
      const part = first / PART + 1;
      if (!(await gates.get(file)!(part))) return response.writeHead(500).end();
      served.push(`${file} ${part}`);
    }
    response.writeHead(206, { etag: '"1"', 'content-range': `bytes ${first}-${last}/${twoParts.length}` });
    response.end(twoParts.subarray(first, last + 1));
  });
});
afterAll(() => server.close());

const tdfOf = (source: string, key: string) =>
  `Source = ${source}\nDestination Bucket = ${DataBucket}\nDestination Key = ${run}/${key}\n`;

const queueUrl = (file: string) =>
  s3.put(TransferBucket, `queue/${run}/${file}`, tdfOf(sourceUrl + file, file));

const partsServed = (file: string) => served.filter((entry) => entry.startsWith(`${file} `)).sort();

/** Waits until the TDF is in this folder and no other, and gives its text. */
const arrival = (folder: string, name: string) =>
  eventually(async () => {
    const keys = (await s3.keys(TransferBucket)).filter((key) => key.endsWith(`/${run}/${name}`));
    expect(keys).toEqual([`${folder}/${run}/${name}`]);
    return (await s3.text(TransferBucket, keys[0]))!;
  });

async function move(name: string, from: string, to: string) {
  const CopySource = `${TransferBucket}/${from}/${run}/${name}`;
  await s3.client.send(
    new CopyObjectCommand({ Bucket: TransferBucket, Key: `${to}/${run}/${name}`, CopySource }),
  );
  await s3.delete(TransferBucket, `${from}/${run}/${name}`);
}

/** Keeps part 2 of a file waiting until `open` says how it ends. */
function holdSecondPart(file: string) {
  let reach!: () => void;
  let open!: (succeeds: boolean) => void;
  const reached = new Promise<void>((resolve) => (reach = resolve));
  const opened = new Promise<boolean>((resolve) => (open = resolve));
  gates.set(file, (part) => part === 1 || (reach(), opened));
  return { reached, open };
}

async function expectArrived(file: string) {
  expect(fingerprint(await s3.get(DataBucket, `${run}/${file}`))).toBe(fingerprint(twoParts));
  expect(partsServed(file)).toEqual([`${file} 1`, `${file} 2`]);
}

test.concurrent('a URL that fails and then heals arrives with the second attempt', async () => {
  let failures = 2;
  gates.set('heals', (part) => part === 1 || failures-- <= 0);

  await queueUrl('heals');

  const report = await arrival('complete', 'heals');
  expect(report).toMatch(
    /Part = #2 failed\..*500[^]*Attempt = #2[^]*Found in uploads = 1[^]*Status = Succeeded/,
  );
  await expectArrived('heals');
});

test.concurrent('a retry from failed/ sends only the missing part', async () => {
  gates.set('retried', (part) => part === 1);
  await queueUrl('retried');
  await arrival('failed', 'retried');

  const status = await millrace(['status', `${run}/retried`, '--json']);
  gates.set('retried', () => true);
  const retry = await millrace(['retry', `${run}/retried`, '--wait']);

  expect(JSON.parse(status.stdout)).toMatchObject([
    { folder: 'failed', doneBytes: PART, error: expect.stringContaining('500') },
  ]);
  expect(retry).toMatchObject({ code: 0, stdout: expect.stringContaining('complete') });
  await arrival('complete', 'retried');
  await expectArrived('retried');
});

test.concurrent('moving a TDF to paused/ and back resumes its upload', async () => {
  const { reached, open } = holdSecondPart('paused');
  await queueUrl('paused');
  await reached;

  await move('paused', 'in-progress', 'paused');
  open(false);
  await eventually(async () => expect(await arrival('paused', 'paused')).toContain('Status = Paused'));
  gates.set('paused', () => true);
  await move('paused', 'paused', 'queue');

  await arrival('complete', 'paused');
  await expectArrived('paused');
});

test.concurrent('the TDF of a stopped execution goes to failed/, and resumes from there', async () => {
  const { reached, open } = holdSecondPart('stopped');
  await queueUrl('stopped');
  await reached;
  const id = await eventually(async () => {
    const report = await arrival('in-progress', 'stopped');
    // The report of so small a copy names its parts only at the end.
    const upload = {
      Bucket: DataBucket,
      Key: `${run}/stopped`,
      UploadId: /UploadId = (\S+)/.exec(report)![1],
    };
    expect((await s3.client.send(new ListPartsCommand(upload))).Parts).toHaveLength(1);
    return /\/\/ Run (\S+)/.exec(report)![1];
  });

  const executionArn = `${StateMachineArn.replace(':stateMachine:', ':execution:')}:${id}-1`;
  await new SFNClient(clientConfig()).send(new StopExecutionCommand({ executionArn }));

  expect(await arrival('failed', 'stopped')).toMatch(/Error = Stopped: .*\nStatus = Failed/);
  open(false);
  gates.set('stopped', () => true);
  await move('stopped', 'failed', 'queue');
  await arrival('complete', 'stopped');
  expect(fingerprint(await s3.get(DataBucket, `${run}/stopped`))).toBe(fingerprint(twoParts));
  expect(partsServed('stopped').filter((entry) => entry.endsWith('1'))).toHaveLength(1);
});

test.concurrent('TDFs keep names with spaces, +, % and accents', async () => {
  const names = ['a b.tdf', 'a+b.tdf', 'a%20b.tdf', 'été/Öl 100%'];

  for (const name of names) {
    await s3.put(DataBucket, `${run}/from/${name}`, name);
    await s3.put(
      TransferBucket,
      `queue/${run}/${name}`,
      tdfOf(`s3://${DataBucket}/${run}/from/${name}`, name),
    );
  }

  for (const name of names) {
    await arrival('complete', name);
    expect(await s3.text(DataBucket, `${run}/${name}`)).toBe(name);
  }
});

test.concurrent('a TDF cannot read the transfer bucket', async () => {
  await s3.put(TransferBucket, `queue/${run}/own`, tdfOf(`s3://${TransferBucket}/system/ledger.json`, 'own'));

  expect(await arrival('failed', 'own')).toContain('is not allowed');
  expect(await s3.get(DataBucket, `${run}/own`)).toBeUndefined();
});

test.concurrent(
  'a tree is copied with its odd keys and large objects, and then found unchanged',
  async () => {
    const names = ['a b+c%20', 'deep//er/été', 'large', 'left out.tmp'];
    for (const name of names)
      await s3.put(DataBucket, `${run}/tree/${name}`, name === 'large' ? twoParts : name);
    const tdf = `${tdfOf(`s3://${DataBucket}/${run}/tree/`, 'copy/')}Exclude = *.tmp\nSkip Unchanged = yes\n`;

    await s3.put(TransferBucket, `queue/${run}/first`, tdf);
    expect(await arrival('complete', 'first')).toContain('Objects = 3 copied');
    expect(await s3.keys(DataBucket, `${run}/copy/`)).toEqual(
      names.slice(0, 3).map((name) => `${run}/copy/${name}`),
    );
    expect(fingerprint(await s3.get(DataBucket, `${run}/copy/large`))).toBe(fingerprint(twoParts));

    await s3.put(TransferBucket, `queue/${run}/second`, tdf);
    expect(await arrival('complete', 'second')).toMatch(/Objects = 0 copied \(0 bytes\), 3 skipped/);
    expect(await s3.keys(TransferBucket, 'system/trees/')).toEqual([]);
  },
);
