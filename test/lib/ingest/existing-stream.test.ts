import '../../support/cdk/no-bundling';

import { App } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';

import { REDRIVE_DAYS } from '../../../lambda/ingest/ops-bucket';
import { parseConfig } from '../../../lib/config';
import { IngestStack } from '../../../lib/ingest/stack';

const streamArn = 'arn:aws:kinesis:eu-west-1:111122223333:stream/events';
const streamKeyArn = 'arn:aws:kms:eu-west-1:111122223333:key/00000000-0000-4000-8000-000000000000';

const templateOf = (ingest: object) =>
  Template.fromStack(new IngestStack(new App(), { config: parseConfig({ ingest }) }));

function expectReceiptDays(template: Template, days: number) {
  const rule = Match.objectLike({ Prefix: 'receipts/', ExpirationInDays: days });
  template.hasResourceProperties('AWS::S3::Bucket', {
    LifecycleConfiguration: { Rules: Match.arrayWith([rule]) },
  });
}

it('reads, decrypts, watches and names the stream of streamArn, and deploys only beside it', () => {
  const template = templateOf({ streamArn, streamKeyArn });

  template.resourceCountIs('AWS::Kinesis::Stream', 0);
  template.hasResourceProperties('AWS::Lambda::EventSourceMapping', { EventSourceArn: streamArn });
  template.hasOutput('StreamName', { Value: 'events' });
  template.hasResourceProperties('AWS::IAM::Policy', {
    PolicyDocument: {
      Statement: Match.arrayWith([Match.objectLike({ Action: 'kms:Decrypt', Resource: streamKeyArn })]),
    },
  });
  expect(JSON.stringify(template.findResources('AWS::CloudWatch::Alarm'))).toContain(
    '{"Name":"StreamName","Value":"events"}',
  );
  expect(template.toJSON().Rules.StreamIsHere.Assertions.map(({ Assert }) => Assert['Fn::Equals'])).toEqual([
    [{ Ref: 'AWS::AccountId' }, '111122223333'],
    [{ Ref: 'AWS::Region' }, 'eu-west-1'],
  ]);
});

it('keeps receipts for the longest retention, unless the real one is stated', () => {
  expectReceiptDays(templateOf({ streamArn }), 365 + REDRIVE_DAYS + 1);
  expectReceiptDays(templateOf({ streamArn, retentionHours: 48 }), 2 + REDRIVE_DAYS + 1);
});

it.each([
  [{ streamArn: 'events' }, "ingest.streamArn: must be a stream's ARN"],
  [{ streamArn, shards: 1 }, 'ingest.shards: Is for a new stream'],
  [{ streamKeyArn }, 'needs streamArn'],
  [{ streamArn, maxRecordAgeSeconds: 86_400 }, 'less than retentionHours'],
])('refuses %j', (ingest, message) => {
  expect(() => parseConfig({ ingest })).toThrow(message);
});
