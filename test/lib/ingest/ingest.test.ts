import '../../support/cdk/no-bundling';

import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { App, Duration, Stack } from 'aws-cdk-lib';
import { Annotations, Match, Template } from 'aws-cdk-lib/assertions';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { SqsDestination } from 'aws-cdk-lib/aws-s3-notifications';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue } from 'aws-cdk-lib/aws-sqs';

import { WEB_TRANSACTION } from '../../../lambda/ingest/schema';
import { parseConfig } from '../../../lib/config';
import { Ingest } from '../../../lib/ingest/ingest';
import { IngestStack } from '../../../lib/ingest/stack';

function expectReceiptDays(template: Template, days: number) {
  const rule = Match.objectLike({ Prefix: 'receipts/', ExpirationInDays: days });
  template.hasResourceProperties('AWS::S3::Bucket', {
    LifecycleConfiguration: { Rules: Match.arrayWith([rule]) },
  });
}

describe('the stack', () => {
  const extra = Array.from({ length: 200 }, (_, index) => ({ name: `Extra${index}`, type: 'string' }));
  const schema = { ...WEB_TRANSACTION, fields: [...WEB_TRANSACTION.fields, ...extra] };
  const ingest = { schema, shards: 'on-demand', retentionHours: 100, batchWindowSeconds: 5, format: 'jsonl' };
  const app = new App();
  const stack = new IngestStack(app, { config: parseConfig({ ingest, alarmEmail: 'ops@example.org' }) });
  const template = Template.fromStack(stack);

  it('follows the configuration without a warning or a custom resource', () => {
    template.hasResource('AWS::Kinesis::Stream', {
      Properties: { RetentionPeriodHours: 100, StreamModeDetails: { StreamMode: 'ON_DEMAND' } },
    });
    template.hasResourceProperties('AWS::Lambda::EventSourceMapping', { MaximumBatchingWindowInSeconds: 5 });
    template.resourceCountIs('AWS::Glue::Table', 1);
    template.resourceCountIs('AWS::Lambda::Function', 1);
    Annotations.fromStack(stack).hasNoWarning('*', Match.anyValue());
  });

  it('ships a schema that is too large for the environment beside the bundle', () => {
    const [{ Properties }] = Object.values(template.findResources('AWS::Lambda::Function'));
    const asset = join(app.outdir, `asset.${Properties.Code.S3Key.replace('.zip', '')}`);

    expect(JSON.parse(readFileSync(join(asset, 'settings.json'), 'utf8'))).toMatchObject({
      schema,
      format: 'jsonl',
    });
    expect(JSON.stringify(Properties.Environment).length).toBeLessThan(1000);
  });

  it('keeps receipts for the retention and the time to redrive', () => expectReceiptDays(template, 5 + 31));

  it('queues a message for each dead letter', () => {
    template.hasResourceProperties('AWS::S3::Bucket', {
      NotificationConfiguration: { EventBridgeConfiguration: { EventBridgeEnabled: true } },
    });
    template.hasResourceProperties('AWS::Events::Rule', {
      EventPattern: { detail: { object: { key: [{ prefix: 'aws/lambda/' }] } } },
      Targets: [{ Arn: { 'Fn::GetAtt': [Match.stringLikeRegexp('DeadLetters'), 'Arn'] } }],
    });
  });

  it('mails every alarm, and warns at half of the age at which records are given up', () => {
    template.allResourcesProperties('AWS::CloudWatch::Alarm', { AlarmActions: [Match.anyValue()] });
    template.hasResourceProperties('AWS::CloudWatch::Alarm', {
      MetricName: 'IteratorAge',
      Threshold: 3 * 3_600_000,
    });
  });
});

describe('the construct', () => {
  it('keeps receipts for as long as a given stream may keep records', () => {
    const stack = new Stack();
    const streamArn = 'arn:aws:kinesis:us-east-1:123456789012:stream/events';
    new Ingest(stack, 'Ingest', { stream: Stream.fromStreamArn(stack, 'Stream', streamArn) });

    const template = Template.fromStack(stack);

    template.resourceCountIs('AWS::Kinesis::Stream', 0);
    expectReceiptDays(template, 365 + 31);
  });

  it("keeps a given bucket's own notifications, and a given topic's default policy", () => {
    const stack = new Stack();
    const opsBucket = new Bucket(stack, 'Ops');
    new Ingest(stack, 'Ingest', { opsBucket, alarmTopic: new Topic(stack, 'Topic') });
    opsBucket.addObjectCreatedNotification(new SqsDestination(new Queue(stack, 'Queue')));

    const template = Template.fromStack(stack);

    template.hasResourceProperties('Custom::S3BucketNotifications', {
      NotificationConfiguration: { EventBridgeConfiguration: {}, QueueConfigurations: [Match.anyValue()] },
    });
    template.resourcePropertiesCountIs('AWS::S3::Bucket', { NotificationConfiguration: Match.anyValue() }, 0);
    template.resourceCountIs('AWS::SNS::TopicPolicy', 0);
  });

  it('takes a preset with changes, gives Athena its rest, and warns of a dotted alias', () => {
    const stack = new Stack();
    const fields = [{ name: 'total', type: 'number', aliases: ['detail.total'] }];
    new Ingest(stack, 'Ingest', { schema: { preset: 'eventbridge', fields } });

    const Columns = Match.arrayWith([
      { Name: 'detail', Type: 'string' },
      { Name: 'total', Type: 'double' },
      { Name: 'rest', Type: 'string' },
      { Name: 'utctime', Type: 'timestamp' },
    ]);
    Template.fromStack(stack).hasResourceProperties('AWS::Glue::Table', {
      TableInput: { StorageDescriptor: { Columns } },
    });
    Annotations.fromStack(stack).hasWarning(
      '/Default/Ingest',
      Match.stringLikeRegexp('"path": "detail.total"'),
    );
  });

  it('refuses props that cannot work', () => {
    const stack = new Stack();
    const bucket = new Bucket(stack, 'Bucket');
    const stream = new Stream(stack, 'Stream');

    expect(() => new Ingest(stack, 'A', { folderMinutes: 7 })).toThrow(/folderMinutes/);
    expect(() => new Ingest(stack, 'B', { schema: { ...WEB_TRANSACTION, timeField: 'Url' } })).toThrow(
      /timeField/,
    );
    expect(() => new Ingest(stack, 'C', { stream, shards: 2 })).toThrow(/new stream/);
    expect(() => new Ingest(stack, 'D', { rawBucket: bucket, opsBucket: bucket })).toThrow(/another bucket/);
    expect(() => new Ingest(stack, 'E', { maxRecordAge: Duration.days(1) })).toThrow(/less than "retention"/);
  });
});
