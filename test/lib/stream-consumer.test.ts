import '../support/cdk/no-bundling';

import { Duration, Stack } from 'aws-cdk-lib';
import { Annotations, Match, Template } from 'aws-cdk-lib/assertions';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';

import { StreamConsumer, type StreamConsumerProps } from '../../lib/stream-consumer';

const MAPPING = 'AWS::Lambda::EventSourceMapping';

function build(options: Partial<StreamConsumerProps> = {}) {
  const stack = new Stack();
  const code = Code.fromInline('exports.handler = async () => {}');
  new StreamConsumer(stack, 'Source', {
    stream: Stream.fromStreamArn(stack, 'Stream', 'arn:aws:kinesis:us-east-1:123456789012:stream/events'),
    handler: new LambdaFunction(stack, 'Handler', {
      code,
      handler: 'index.handler',
      runtime: Runtime.NODEJS_24_X,
    }),
    deadLetterBucket: Bucket.fromBucketArn(stack, 'Letters', 'arn:aws:s3:::letters'),
    ...options,
  });
  return stack;
}

it('skips no record, drops none unseen, and cannot delete a dead letter', () => {
  const template = Template.fromStack(build());

  template.hasResourceProperties(MAPPING, {
    StartingPosition: 'TRIM_HORIZON',
    BisectBatchOnFunctionError: true,
    FunctionResponseTypes: ['ReportBatchItemFailures'],
    MaximumRetryAttempts: 10_000,
    MaximumRecordAgeInSeconds: 21_600,
    DestinationConfig: { OnFailure: { Destination: 'arn:aws:s3:::letters' } },
  });
  expect(JSON.stringify(template).match(/"s3:(?!ResourceAccount)[\w*]+"/g)).toEqual([
    '"s3:PutObject"',
    '"s3:ListBucket"',
  ]);
});

it('passes every option on', () => {
  const stack = build({
    enhancedFanOut: true,
    batchSize: 7,
    batchWindow: Duration.seconds(3),
    tumblingWindow: Duration.minutes(1),
    retryAttempts: 'unlimited',
    maxRecordAge: 'unlimited',
    bisectBatchOnError: false,
    reportBatchItemFailures: false,
    startAt: new Date(1797724800500),
  });

  const template = Template.fromStack(stack);
  template.hasResourceProperties(MAPPING, {
    EventSourceArn: { 'Fn::GetAtt': [Match.stringLikeRegexp('FanOut'), 'ConsumerARN'] },
    BatchSize: 7,
    MaximumBatchingWindowInSeconds: 3,
    TumblingWindowInSeconds: 60,
    MaximumRetryAttempts: Match.absent(),
    MaximumRecordAgeInSeconds: Match.absent(),
    BisectBatchOnFunctionError: false,
    FunctionResponseTypes: Match.absent(),
    StartingPosition: 'AT_TIMESTAMP',
    StartingPositionTimestamp: 1797724800,
  });
  expect(JSON.stringify(template)).toContain('kinesis:SubscribeToShard');
});

it.each<[Partial<StreamConsumerProps>, RegExp]>([
  [{ tumblingWindow: Duration.minutes(1), parallelizationFactor: 2 }, /parallelizationFactor of 1/],
  [{ tumblingWindow: Duration.minutes(16) }, /tumblingWindow/],
  [{ batchSize: 10_001 }, /batchSize/],
  [{ batchWindow: Duration.minutes(6) }, /Window/],
  [{ parallelizationFactor: 11 }, /parallelizationFactor/],
  [{ retryAttempts: 10_001 }, /retryAttempts/],
  [{ maxRecordAge: Duration.seconds(59) }, /maxRecordAge/],
])('refuses at synth what Lambda would refuse at deploy (%#)', (options, message) => {
  expect(() => build(options)).toThrow(message);
});

it('refuses a record age below the batch window, and warns of one close to it', () => {
  const withAge = (seconds: number) =>
    build({ batchWindow: Duration.minutes(2), maxRecordAge: Duration.seconds(seconds) });
  const warningsAt = (seconds: number) =>
    Annotations.fromStack(withAge(seconds)).findWarning('*', Match.stringLikeRegexp('close to'));

  expect(() => withAge(119)).toThrow(/shorter than "batchWindow"/);
  expect([120, 240, 241].map((seconds) => warningsAt(seconds).length)).toEqual([1, 1, 0]);
});
