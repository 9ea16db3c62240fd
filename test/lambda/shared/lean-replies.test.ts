import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setImmediate as breathe } from 'node:timers/promises';

import { CopyObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import fc from 'fast-check';

import { createS3Client } from '../../../lambda/shared/clients';
import { sendLean } from '../../../lambda/shared/lean';
import type { DataCommand } from '../../../lambda/shared/lean/commands';
import { ReplyReader } from '../../../lambda/shared/lean/reply-reader';
import { failureOf } from '../../../lambda/transfer/failures';
import { eventually } from '../../support/eventually';

type Answer = string | ((socket: Socket) => unknown);

const cleanUps: (() => unknown)[] = [];
afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));

/** Answers each request with the next bytes of its script as soon as it has the head, and repeats the last. */
async function serve(answers: Answer[], config = {}, idleTimeoutMs = 5000) {
  const heads: string[] = [];
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined));
    socket.on('data', (bytes) => {
      const [head] = /^PUT [^]*?\r\n\r\n/.exec(bytes.toString('latin1', 0, 4096)) ?? [];
      if (!head) return;
      const answer = answers[Math.min(heads.push(head), answers.length) - 1];
      if (typeof answer === 'string') socket.write(answer);
      else answer(socket);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const client = createS3Client({ idleTimeoutMs }, { endpoint, maxAttempts: 1, ...config });
  cleanUps.push(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return { client, endpoint, heads, sockets, server };
}

const reply = (status: number, body = '', ...headers: string[]) =>
  [`HTTP/1.1 ${status} X`, ...headers, `Content-Length: ${body.length}`, '', body].join('\r\n');
const chunked = (...chunks: string[]) =>
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n' +
  chunks.map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`).join('');
const error = (code: string) => `<Error><Code>${code}</Code><Message>No.</Message></Error>`;
const XML = '<?xml version="1.0" encoding="UTF-8"?>\n';
const STORED = reply(
  200,
  '',
  'ETag: "e"',
  'x-amz-checksum-crc32: AA+/AA==',
  'x-amz-checksum-type: FULL_OBJECT',
);
const copied = (etag = '&quot;e&quot;') =>
  '<CopyObjectResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><LastModified>2026-01-01T00:00:00Z</LastModified>' +
  `<ETag>${etag}</ETag><ChecksumCRC32>AA+/AA==</ChecksumCRC32><ChecksumType>COMPOSITE</ChecksumType></CopyObjectResult>`;

const put = (Body = Buffer.from('text')) => new PutObjectCommand({ Bucket: 'data', Key: 'k', Body });
const copy = () => new CopyObjectCommand({ Bucket: 'data', Key: 'k', CopySource: 'data/j' });

function outcomeOf(sent) {
  return sent.then(
    (output) => {
      const { ETag, ChecksumCRC32, ChecksumType } = output.CopyObjectResult ?? output;
      return { ETag, ChecksumCRC32, ChecksumType };
    },
    (thrown) => ({
      failure: failureOf(thrown).kind,
      ...(thrown.$response && { name: thrown.name, status: thrown.$metadata.httpStatusCode }),
    }),
  );
}

const endWith = (text: string) => (socket: Socket) => socket.end(text);
const E = { ETag: '"e"', ChecksumCRC32: 'AA+/AA==' };
const RETRY = { failure: 'passing' };

test.each<[string, () => DataCommand, Answer, object]>([
  ['a stored object', put, STORED, { ...E, ChecksumType: 'FULL_OBJECT' }],
  ['a 100 first', put, `HTTP/1.1 100 Continue\r\n\r\n${STORED}`, E],
  ['a 204', put, 'HTTP/1.1 204 No Content\r\nETag: "e"\r\n\r\n', { ETag: '"e"' }],
  ['a copy, kept alive with spaces', copy, chunked(XML, ' ', ' ', copied(), ''), E],
  ['a copy with other escapes', copy, reply(200, copied('&#x22;e&#x22;')), E],
  ['a copy that ends with its connection', copy, endWith(`HTTP/1.0 200 OK\r\n\r\n${copied()}`), E],
  ['a refusal', put, reply(403, error('AccessDenied')), { name: 'AccessDenied', status: 403 }],
  ['a lost race', put, reply(412, error('PreconditionFailed')), { name: 'PreconditionFailed', status: 412 }],
  ['a redirect', put, reply(301, error('PermanentRedirect')), { name: 'PermanentRedirect' }],
  [
    'an error inside a 200',
    copy,
    chunked(XML, ' ', error('SlowDown'), ''),
    { name: 'SlowDown', status: 503 },
  ],
  ['an error inside the 200 of a PUT', put, reply(200, error('InternalError')), { name: 'InternalError' }],
  ['an empty 200 to a copy', copy, reply(200), RETRY],
  ['half a copy result', copy, endWith(chunked(copied().slice(0, 150))), RETRY],
  ['less than its length', copy, endWith(reply(200, copied()).slice(0, -1)), RETRY],
  ['half a head', put, endWith(STORED.slice(0, -2)), RETRY],
  ['a reset', put, (socket) => socket.resetAndDestroy(), RETRY],
  ['another protocol', put, 'SSH-2.0-OpenSSH\r\n\r\n', RETRY],
  ['two lengths', put, reply(200, '', 'Content-Length: 1'), RETRY],
  ['a chunk of the wrong size', copy, `${chunked()}1\r\nab\r\n0\r\n\r\n`, RETRY],
  ["a proxy's demand for a password", put, reply(407), { failure: 'offline' }],
])('%s ends as it does in the SDK, after one request', async (_, command, answer, expected) => {
  const { client, heads } = await serve([answer]);

  const lean = await outcomeOf(sendLean(client, command()));

  expect(heads).toHaveLength(1);
  expect(lean).toMatchObject(expected);
  expect(lean).toEqual(await outcomeOf(client.send(command())));
});

test.each<[string, Answer]>([
  ['a 500', reply(500, error('InternalError'))],
  ['a cut connection', (socket) => socket.destroy()],
  ['silence', () => undefined],
])("after %s the SDK tries again, and counts the lean try among the client's", async (_, answer) => {
  const { client, heads } = await serve([answer, STORED, answer], { maxAttempts: 2 }, 300);

  expect(await sendLean(client, put())).toMatchObject(E);
  await expect(sendLean(client, put())).rejects.toMatchObject({ $metadata: { attempts: 2 } });

  expect(heads.map((head) => /attempt=(\d)/.exec(head)?.[1])).toEqual(['1', '2', '1', '2']);
});

test.each([
  ['a sign-in page', put, '<html><body>Sign in</body></html>'],
  ['nothing at all', put, ''],
  ['an error and a line break', copy, `${error('InternalError')}\n`],
])('a 200 with %s is no success, though the SDK takes it for one', async (_, command, body) => {
  const { client } = await serve([reply(200, body)]);

  await expect(sendLean(client, command())).rejects.toThrow('without an ETag');
});

test("successes earn back the retries that failures have used up, as the SDK's own do", async () => {
  let failures = Infinity;
  const answer = (socket: Socket) =>
    socket.write(failures-- > 0 ? reply(500, error('InternalError')) : STORED);
  const { client } = await serve([answer], { maxAttempts: 2 });
  const sendMany = () => Promise.allSettled(Array.from({ length: 120 }, () => sendLean(client, put())));
  await sendMany();
  await expect(sendLean(client, put())).rejects.toMatchObject({ $metadata: { attempts: 1 } });

  failures = 0;
  await sendMany();
  failures = 1;

  expect(await sendLean(client, put())).toMatchObject({ tries: 2 });
});

test('connections that are idle make way for those to another server', async () => {
  const servers = [await serve([STORED]), await serve([STORED])];
  const { requestHandler } = servers[0].client.config;

  for (const { endpoint } of servers) {
    const client = createS3Client({}, { endpoint, requestHandler });
    await Promise.all(Array.from({ length: 200 }, () => sendLean(client, put())));
  }

  await eventually(() => expect(servers[0].sockets.filter(({ destroyed }) => !destroyed)).toHaveLength(56));
});

test("a skewed clock is corrected by the SDK, and later lean requests keep S3's time", async () => {
  const date = 'Date: Thu, 01 Jan 2037 12:00:00 GMT';
  const answers = [reply(403, error('RequestTimeTooSkewed'), date), STORED];
  const { client, heads } = await serve(answers, { maxAttempts: 2 });

  await sendLean(client, put());
  await sendLean(client, put());

  expect(heads.map((head) => head.includes('x-amz-date: 20370101T12'))).toEqual([false, true, true]);
});

test('a connection is kept, until its server says or shows that it is over', async () => {
  const closing = reply(200, '', 'ETag: "e"', 'Connection: close');
  const { client, sockets } = await serve([STORED, STORED, closing, STORED, `${STORED}surplus`, STORED]);
  const connectionsAfter = async (requests: number) => {
    while (requests-- > 0) await sendLean(client, put());
    return sockets.length;
  };

  expect(await connectionsAfter(3)).toBe(1);
  expect(await connectionsAfter(1)).toBe(2);
  await once(sockets[1].end(), 'close');
  expect(await connectionsAfter(1)).toBe(3);
  expect(await connectionsAfter(1)).toBe(4);
});

test('a refusal that comes before the body is sent ends the request and its connection', async () => {
  const refuse = (socket: Socket) => socket.pause().write(reply(403, error('AccessDenied')));
  const { client, sockets } = await serve([refuse, STORED]);

  await expect(sendLean(client, put(Buffer.alloc(2 ** 25)))).rejects.toMatchObject({ name: 'AccessDenied' });

  expect(await sendLean(client, put())).toMatchObject(E);
  expect(sockets).toHaveLength(2);
});

test('an abort cuts the connection, and is not tried again', async () => {
  const aborter = new AbortController();
  const { client, heads, sockets } = await serve([() => aborter.abort()], { maxAttempts: 3 });
  const send = () => sendLean(client, put(), { abortSignal: aborter.signal });

  await expect(send()).rejects.toMatchObject({ name: 'AbortError' });
  await expect(send()).rejects.toMatchObject({ name: 'AbortError' });

  await eventually(() => expect(sockets[0].destroyed).toBe(true));
  expect(heads).toHaveLength(1);
});

test('a server that is not there is named, and counts as an outage', async () => {
  const { client, server } = await serve([]);
  server.close();
  await breathe();

  const failure = await sendLean(client, put()).catch(failureOf);

  expect(failure).toMatchObject({ kind: 'offline', reason: expect.stringMatching(/^The connection to 127/) });
});

test('a reply reads the same wherever it is cut into packets, and only once it is whole', () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom('\r', '\n', '0', 'é'), minLength: 1 }));
  const cuts = fc.infiniteStream(fc.integer({ min: 1, max: 30 }));
  fc.assert(
    fc.property(chunks, fc.boolean(), cuts, (chunks, isChunked, cuts) => {
      let rest = isChunked ? `${chunked(...chunks)}0;x=y\r\nTrailer: z\r\n\r\n` : reply(200, chunks.join(''));
      const reader = new ReplyReader();
      const replies = [];
      for (let size = cuts.next().value; rest; rest = rest.slice(size), size = cuts.next().value)
        replies.push(reader.add(rest.slice(0, size)));

      expect(replies.pop()?.body.toString('latin1')).toBe(chunks.join(''));
      expect(replies.filter(Boolean)).toEqual([]);
      expect(reader.keepsAlive).toBe(true);
    }),
    { seed: 15, numRuns: 300 },
  );
});
