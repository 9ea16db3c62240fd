import '../support/cdk/no-bundling';

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { App, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';

import { addStacks } from '../../lib/app';

const folder = mkdtempSync(join(tmpdir(), 'millrace-app-'));
afterAll(() => rmSync(folder, { recursive: true }));

test('for the emulator, the app follows the named config but for what the emulator lacks', () => {
  const config = join(folder, 'shop.json');
  writeFileSync(config, JSON.stringify({ name: 'Shop', ingest: { enhancedFanOut: true, batchSize: 7 } }));
  const app = new App({
    outdir: join(folder, 'out'),
    context: { config, local: 'true', tradeStats: 'true' },
  });

  addStacks(app);

  const stacks = app.node.children.filter(Stack.isStack);
  expect(stacks.map(({ stackName }) => stackName)).toEqual(['ShopIngest', 'ShopTransfer', 'ShopTradeStats']);
  const ingest = Template.fromStack(stacks[0]);
  ingest.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
    BatchSize: 7,
    MaximumBatchingWindowInSeconds: 1,
  });
  ingest.resourceCountIs('AWS::Kinesis::StreamConsumer', 0);
  ingest.resourceCountIs('AWS::Glue::Table', 0);
  ingest.allResourcesProperties('AWS::CloudWatch::Alarm', { Metrics: Match.absent() });
});

test.each([
  ['111122223333', 1],
  ['000000000000', 0],
])('for the emulator, a streamArn in account %s makes %d new streams', (account, streams) => {
  const config = join(folder, `${account}.json`);
  const streamArn = `arn:aws:kinesis:us-east-1:${account}:stream/events`;
  writeFileSync(config, JSON.stringify({ ingest: { streamArn } }));
  const app = new App({ outdir: join(folder, account), context: { config, local: 'true' } });

  addStacks(app);

  Template.fromStack(app.node.findChild('MillraceIngest')).resourceCountIs('AWS::Kinesis::Stream', streams);
});
