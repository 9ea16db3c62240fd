import { Readable } from 'node:stream';

import {
  CopyObjectCommand,
  PutObjectCommand,
  type S3Client,
  type S3ClientConfig,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { buildQueryString, HttpResponse } from '@smithy/core/protocols';
import fc from 'fast-check';

import { createS3Client } from '../../../lambda/shared/clients';
import { sendLean } from '../../../lambda/shared/lean';
import { payAsRequester, skipPayloadHash } from '../../../lambda/transfer/client-middleware';

// These clients name AWS's own hosts, so their requests end in a handler that has no network.
function catchingClient({
  unsigned = false,
  requesterPays = false,
  ...config
}: S3ClientConfig & { unsigned?: boolean; requesterPays?: boolean } = {}) {
  const caught = [];
  const handle = async (request, { isLean = false } = {}) => {
    const query = buildQueryString(request.query ?? {});
    const headers = Object.entries<string>(request.headers).map(([name, value]) => [
      name.toLowerCase(),
      value,
    ]);
    caught.push({
      isLean,
      method: request.method,
      url: `${request.protocol}//${request.hostname}:${request.port}${request.path}${query && `?${query}`}`,
      // It lists the SDK's features that a request used, and is not signed.
      headers: { ...Object.fromEntries(headers), 'user-agent': undefined },
      body: request.body instanceof Readable ? 'a stream' : Buffer.from(request.body ?? '').toString('hex'),
    });
    const session = '<Credentials><AccessKeyId>a</AccessKeyId><SecretAccessKey>s</SecretAccessKey>';
    const xml = `${session}<SessionToken>t</SessionToken><Expiration>2100-01-01T00:00:00Z</Expiration></Credentials>`;
    const name = request.query?.session === '' ? 'CreateSessionResult' : 'CopyObjectResult';
    const hasBody = name === 'CreateSessionResult' || 'x-amz-copy-source' in request.headers;
    const body = Buffer.from(
      hasBody ? `<${name}>${name === 'CopyObjectResult' ? '<ETag>e</ETag>' : xml}</${name}>` : '',
    );
    return { response: new HttpResponse({ statusCode: 200, headers: { etag: 'e' }, body }) };
  };
  const client = createS3Client(
    {},
    { forcePathStyle: false, ignoreConfiguredEndpointUrls: true, ...config, requestHandler: { handle } },
  );
  if (unsigned) skipPayloadHash(client);
  if (requesterPays) payAsRequester(client);
  return { client, caught };
}

/** The id is random and signed, so the SDK is given the one that the lean request had. */
function sendAs(client: S3Client, command, id: string) {
  command.middlewareStack.addRelativeTo(
    (next) => (args) => {
      args.request.headers['amz-sdk-invocation-id'] = id;
      return next(args);
    },
    { relation: 'after', toMiddleware: 'retryMiddleware' },
  );
  return client.send(command);
}

const some = <T>(model: Record<string, fc.Arbitrary<T>>) => fc.record(model, { requiredKeys: [] });
const merged = (...parts: fc.Arbitrary<object>[]) =>
  fc.tuple(...parts).map((values) => Object.assign({}, ...values));
const textOf = (characters: string, minLength = 0) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength });

const value = fc.oneof(fc.string({ unit: 'grapheme-ascii' }), textOf(' \ta,"'));
const key = fc.oneof(fc.string({ unit: 'binary', minLength: 1 }), textOf("/.a ~!'()*+%?#&=\\", 1));
const bucket = fc.constantFrom('data', 'my.dotted.bucket', 'Legacy_Name', '192.168.0.1');
const place = fc.record({ Bucket: bucket, Key: key });
const part = fc.record({
  UploadId: fc.string({ minLength: 1 }),
  PartNumber: fc.integer({ min: 1, max: 10_000 }),
});
const content = merged(
  fc.record({
    Body: fc.oneof(fc.uint8Array().map(Buffer.from), fc.string({ unit: 'grapheme', minLength: 1 })),
  }),
  some({ ChecksumCRC32: fc.constantFrom('AAAAAA==', 'y/Q5Jg==') }),
);
const named = (...names: string[]) =>
  some(Object.fromEntries(names.map((name) => [name, fc.option(value.filter(Boolean), { nil: undefined })])));
const origin = merged(fc.record({ CopySource: fc.string({ minLength: 1 }) }), named('CopySourceIfMatch'));
const objectHeaders = merged(
  named('ACL', 'CacheControl', 'ContentDisposition', 'ContentEncoding', 'ContentLanguage', 'ContentType'),
  named('IfMatch', 'IfNoneMatch', 'ServerSideEncryption', 'SSEKMSKeyId', 'StorageClass', 'Tagging'),
  named('WebsiteRedirectLocation'),
  some({ Metadata: fc.dictionary(textOf("aZ09-_.!#$%&'*+^`|~", 1), value) }),
);
const copyOptions = named(
  'AnnotationDirective',
  'ChecksumAlgorithm',
  'MetadataDirective',
  'TaggingDirective',
);

const call = fc.oneof(
  fc.tuple(fc.constant(PutObjectCommand), merged(place, content, objectHeaders)),
  fc.tuple(fc.constant(UploadPartCommand), merged(place, part, content)),
  fc.tuple(fc.constant(CopyObjectCommand), merged(place, origin, objectHeaders, copyOptions)),
  fc.tuple(fc.constant(UploadPartCopyCommand), merged(place, part, origin, named('CopySourceRange'))),
);

const settings = merged(
  fc.record({
    region: fc.constantFrom('us-east-1', 'eu-west-1', 'us-gov-west-1', 'aws-global'),
    credentials: merged(
      fc.record({ accessKeyId: textOf('AK09', 1), secretAccessKey: fc.string({ minLength: 1 }) }),
      some({ sessionToken: fc.base64String({ minLength: 4 }) }),
    ),
  }),
  fc.oneof(
    some({ useFipsEndpoint: fc.boolean(), useDualstackEndpoint: fc.boolean() }),
    fc.record({ endpoint: fc.constantFrom('https://s3.test', 'http://s3.test:9000/base', 'http://[::1]:9') }),
  ),
  some<unknown>({
    forcePathStyle: fc.boolean(),
    maxAttempts: fc.integer({ min: 1, max: 9 }),
    requestChecksumCalculation: fc.constantFrom('WHEN_SUPPORTED', 'WHEN_REQUIRED'),
    systemClockOffset: fc.integer({ min: -1e8, max: 1e8 }),
    unsigned: fc.boolean(),
    requesterPays: fc.boolean(),
  }),
);

const moment = fc.record({
  now: fc.date({ min: new Date('2026-01-01'), max: new Date('2026-01-03'), noInvalidDate: true }),
  traceId: fc.constantFrom('', 'Root=1-a;Lineage=b:1', 'Root=1-c'),
});

beforeEach(() =>
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'setTimeout', 'clearTimeout'] }),
);
afterEach(() => {
  jest.useRealTimers();
  delete process.env.AWS_LAMBDA_FUNCTION_NAME;
  delete process.env._X_AMZN_TRACE_ID;
});

test("for any key, header and setting, the lean request is the SDK's own, signature included", async () => {
  const calls = fc.array(fc.tuple(call, moment), { minLength: 1, maxLength: 8 });
  const numRuns = Number(process.env.MILLRACE_PROPERTY_RUNS ?? 100);
  await fc.assert(
    fc.asyncProperty(settings, fc.boolean(), calls, async (config, isInLambda, calls) => {
      process.env.AWS_LAMBDA_FUNCTION_NAME = isInLambda ? 'consumer' : '';
      const { client, caught } = catchingClient(config);
      for (const [[Command, input], { now, traceId }] of calls) {
        jest.setSystemTime(now);
        process.env._X_AMZN_TRACE_ID = traceId;
        await sendLean(client, new Command({ ...input }));
        const [lean] = caught.splice(0);
        await sendAs(client, new Command({ ...input }), lean.headers['amz-sdk-invocation-id']);

        expect(lean).toEqual({ ...caught.pop(), isLean: true });
      }
    }),
    { seed: 15, numRuns },
  );
});

test('new keys sign the next request', async () => {
  let secretAccessKey = 'old';
  const credentials = Object.assign(async () => ({ accessKeyId: 'id', secretAccessKey }), { memoized: true });
  const { client, caught } = catchingClient({ credentials });
  const put = () => new PutObjectCommand({ Bucket: 'data', Key: 'k', Body: 'text' });
  await sendLean(client, put());

  secretAccessKey = 'new';
  await sendLean(client, put());
  await sendAs(client, put(), caught[1].headers['amz-sdk-invocation-id']);

  expect(caught[1]).toEqual({ ...caught[2], isLean: true });
});

test.each<[string, object]>([
  ['an access point', { Bucket: 'arn:aws:s3:us-east-1:111122223333:accesspoint/data' }],
  ['a directory bucket', { Bucket: 'data--use1-az4--x-s3' }],
  ['a stream', { Body: Readable.from(['text']), ContentLength: 4 }],
  ['another checksum', { ChecksumAlgorithm: 'SHA256' }],
  ['a parameter that is not known', { Expires: new Date(0) }],
  ['an empty header', { ContentType: '' }],
  ['a line break in a header', { ContentType: 'text/plain\r\nx-amz-acl: public-read' }],
  ['a line break in metadata', { Metadata: { note: 'one\ntwo' } }],
  ["a colon in metadata's name", { Metadata: { 'a: b': 'c' } }],
  ['a header that is not ASCII', { ContentDisposition: 'é' }],
])('%s is left to the SDK', async (_, unusual) => {
  const { client, caught } = catchingClient();

  await sendLean(client, new PutObjectCommand({ Bucket: 'data', Key: 'k', Body: 'text', ...unusual }));

  expect(caught.filter(({ method }) => method === 'PUT')).toMatchObject([{ isLean: false }]);
});
