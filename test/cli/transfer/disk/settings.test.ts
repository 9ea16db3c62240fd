import { loadSettings } from '../../../../cli/transfer/disk/settings';
import { UsageError } from '../../../../lambda/shared/errors';
import { DEFAULT_TRANSFER_SETTINGS } from '../../../../lambda/transfer/settings';
import { useScratch } from './scratch';

const scratch = useScratch();
const SECRET = 'wJalr/SECRET+key';
const ORIGINAL = {
  RootFolder: 'D:\\Übertragung & Co',
  MaxPartRetries: '3',
  MaxFileRetries: '2',
  FileFailRetryInterval: '90',
  PartSizeBytes: '10485760',
  ThreadsAtOnce: '4',
};
const TRANSFER = {
  maxPartRetries: 3,
  maxFileRetries: 2,
  fileFailRetryInterval: 90,
  partSizeBytes: 10485760,
  threadsAtOnce: 4,
};

const each = (values: object, write: (name: string, value: string) => string) =>
  Object.entries(values)
    .map(([name, value]) => write(name, value.replace('&', '&amp;')))
    .join('\n');
const appSettings = (values: object) =>
  `<appSettings>\n${each(values, (name, value) => `<add key="${name}" value="${value}" />`)}\n</appSettings>`;
const applicationSettings = (values: object) =>
  `<applicationSettings><S3Uploader.Properties.Settings>
  ${each(values, (name, value) => `<setting name="${name}" serializeAs="String">\n<value>${value}</value></setting>`)}
  <setting name="AWSAccessKey" serializeAs="String"><value /></setting>
  </S3Uploader.Properties.Settings></applicationSettings>`;
const document = (body: string, encoding = 'utf-8') =>
  `<?xml version="1.0" encoding="${encoding}" ?>\n<configuration>\n${body}\n</configuration>`;
const load = (content: string | Buffer, flags = {}) =>
  loadSettings({ config: scratch.write('config', content), ...flags });

let stderr = '';
beforeEach(() => {
  stderr = '';
  jest.spyOn(process.stderr, 'write').mockImplementation((text) => Boolean((stderr += text)));
});
afterEach(() => jest.restoreAllMocks());

test.each([
  ['JSON', '{ "transfer": { "threadsAtOnce": 4, "maxFileRetries": 2 } }'],
  ['XML', document(appSettings({ ThreadsAtOnce: '4', MaxFileRetries: '2' }))],
])('a flag wins over a %s file, and the file over the defaults', async (_, content) => {
  const { transfer } = await load(content, { threadsAtOnce: 7 });

  expect(transfer).toEqual({ ...DEFAULT_TRANSFER_SETTINGS, threadsAtOnce: 7, maxFileRetries: 2 });
});

test.each([
  ['appSettings', document(appSettings(ORIGINAL))],
  ['applicationSettings', document(applicationSettings(ORIGINAL))],
  ['UTF-16', Buffer.from(`\ufeff${document(appSettings(ORIGINAL), 'utf-16')}`, 'utf16le')],
  ['a declared code page', Buffer.from(document(appSettings(ORIGINAL), 'Windows-1252'), 'latin1')],
  ['a character reference', document(appSettings(ORIGINAL).replace('Ü', '&#220;'))],
  ['a TimeSpan', document(appSettings({ ...ORIGINAL, FileFailRetryInterval: '00:01:30' }))],
  ['a comment', document(`<!-- ${appSettings({ ThreadsAtOnce: '9' })} -->${appSettings(ORIGINAL)}`)],
  ['other letter case', document(appSettings(ORIGINAL).replace('ThreadsAtOnce', 'threadsatonce'))],
])("the original tool's settings are read from a file with %s", async (_, content) => {
  expect(await load(content)).toEqual({
    transfer: TRANSFER,
    adaptsThreads: false,
    rootFolder: ORIGINAL.RootFolder,
    sourceUrls: [],
  });
  expect(stderr).toBe('');
});

test('keys are used, with advice that does not show them', async () => {
  const { keys } = await load(document(appSettings({ AWSAccessKey: 'AKIASECRET', AWSSecretKey: SECRET })));

  expect(keys).toEqual({ accessKeyId: 'AKIASECRET', secretAccessKey: SECRET });
  expect(stderr).toContain('safer in a profile');
  expect(stderr).not.toContain('SECRET');
});

test('a misspelt setting is pointed out', async () => {
  await load(document(appSettings({ RootFolder: 'x', ThreadAtOnce: '4' })));

  expect(stderr).toContain('looks like ThreadsAtOnce');
});

test.each([
  [
    document(`<appSettings><add key="AWSSecretKey" value=${SECRET} /></appSettings>`),
    'line 3 is not valid XML',
  ],
  [document(`<appSettings><${SECRET}></appSettings>`), 'line 3 is not valid XML'],
  [document(appSettings({ ThreadsAtOnce: SECRET })), 'ThreadsAtOnce must be a whole number from 1 to 1000'],
  [document(appSettings({ PartSizeBytes: '5,242,880' })), 'PartSizeBytes must be a whole number'],
  [document(appSettings({ AWSSecretKey: SECRET })), 'set both'],
  [document(appSettings({ AWSAccessKey: 'AKIA SECRET', AWSSecretKey: SECRET })), 'holds a space'],
  [document(appSettings({ AWSSecretKey: SECRET }) + applicationSettings({ AWSSecretKey: 'b' })), 'set twice'],
  [document('<startup />'), 'no appSettings or applicationSettings'],
  [Buffer.from(document(appSettings(ORIGINAL)), 'latin1'), 'RootFolder is in a legacy code page'],
])('a wrong file is refused without quoting it (%#)', async (content, message) => {
  const error = await load(content).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('SECRET');
});

test.each<[string, object, boolean]>([
  ['{ "transfer": { "maxFileRetries": 2 } }', {}, true],
  ['{ "transfer": { "threadsAtOnce": 15 } }', {}, false],
  ['{}', { threadsAtOnce: 15 }, false],
  [document(appSettings({ MaxFileRetries: '2' })), {}, true],
])('threads adapt only where nobody has chosen their number (%#)', async (content, flags, adaptsThreads) => {
  expect(await load(content, flags)).toMatchObject({ transfer: { threadsAtOnce: 15 }, adaptsThreads });
});
