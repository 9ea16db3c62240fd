import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { App, Duration, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { SnsTopic } from 'aws-cdk-lib/aws-events-targets';
import { Key } from 'aws-cdk-lib/aws-kms';
import type { CfnFunction } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Topic } from 'aws-cdk-lib/aws-sns';

import { Transfer } from '../../../lib/transfer/transfer';

const KEY_ID = '00000000-0000-4000-8000-000000000000';

describe('with existing buckets and a key', () => {
  const app = new App();
  const stack = new Stack(app, 'Test');
  const named = (name: string) => Bucket.fromBucketName(stack, name, name);
  const transfer = new Transfer(stack, 'Transfer', {
    transferBucket: named('folders'),
    encryptionKey: Key.fromKeyArn(stack, 'Key', `arn:aws:kms:us-east-1:000000000000:key/${KEY_ID}`),
    sourceBuckets: [{ bucket: named('exports'), prefix: 'out/' }],
    destinationBuckets: [{ bucket: named('archive') }],
    sourceUrls: ['https://example.org/data/'],
    fileFailRetryInterval: Duration.minutes(2),
  });
  const template = Template.fromStack(stack);

  test('only the missing bucket is made, and no function for a custom resource', () => {
    template.resourceCountIs('AWS::S3::Bucket', 1);
    template.resourceCountIs('AWS::Lambda::Function', 2);
  });

  test('the worker gets the allow lists, which leave out the transfer bucket', () => {
    const { s3Key } = stack.resolve((transfer.worker.node.defaultChild as CfnFunction).code);
    const file = join(app.outdir, `asset.${s3Key.replace('.zip', '')}`, 'settings.json');

    expect(JSON.parse(readFileSync(file, 'utf8'))).toMatchObject({
      sourceBuckets: [{ bucket: '$BUCKET_0' }, { bucket: 'exports', prefix: 'out/' }],
      destinationBuckets: [{ bucket: '$BUCKET_1' }, { bucket: 'archive', prefix: '' }],
      sourceUrls: ['https://example.org/data/'],
      transfer: { fileFailRetryInterval: 120, threadsAtOnce: 15 },
      adaptsThreads: true,
    });
  });

  test('only uploads to queue/ wake the dispatcher', () => {
    const rules = template.findResources('AWS::Events::Rule', {
      Properties: { EventPattern: { source: ['aws.s3'] } },
    });

    expect(Object.values(rules).map(({ Properties }) => Properties.EventPattern.detail)).toEqual([
      { bucket: { name: ['folders'] }, object: { key: [{ prefix: 'queue/' }] } },
    ]);
  });
});

test('rules tell of the TDFs that arrive in complete/ and failed/', () => {
  const stack = new Stack();
  const transfer = new Transfer(stack, 'Transfer', {
    transferBucket: Bucket.fromBucketName(stack, 'Folders', 'folders'),
  });
  const target = new SnsTopic(new Topic(stack, 'Topic'));
  transfer.onComplete('Complete', { target });
  transfer.onFailed('Failed', { target });

  for (const prefix of ['complete/', 'failed/']) {
    Template.fromStack(stack).hasResourceProperties('AWS::Events::Rule', {
      EventPattern: { detail: { bucket: { name: ['folders'] }, object: { key: [{ prefix }] } } },
      Targets: [{ Id: 'Target0' }],
    });
  }
});

test('a transfer bucket of the same app is made to send its events', () => {
  const stack = new Stack();
  new Transfer(stack, 'Transfer', {
    transferBucket: new Bucket(stack, 'Folders', { bucketName: 'folders' }),
  });

  Template.fromStack(stack).hasResourceProperties('AWS::S3::Bucket', {
    BucketName: 'folders',
    NotificationConfiguration: { EventBridgeConfiguration: { EventBridgeEnabled: true } },
  });
});

test.each([
  [() => ({ threadsAtOnce: 1001 }), 'threadsAtOnce'],
  [(bucket: Bucket) => ({ sourceBuckets: [{ bucket, prefix: 'a*' }] }), 'sourceBuckets[0].prefix'],
  [(bucket: Bucket) => ({ transferBucket: bucket, dataBucket: bucket }), 'must not be the "transferBucket"'],
])('wrong props stop the synth', (propsWith, message) => {
  const stack = new Stack();

  expect(() => new Transfer(stack, 'Transfer', propsWith(new Bucket(stack, 'Bucket')))).toThrow(message);
});

test('two Transfers cannot share a transfer bucket', () => {
  const stack = new Stack();
  const on = (id: string) => ({ transferBucket: Bucket.fromBucketName(stack, `${id}Bucket`, 'folders') });
  new Transfer(stack, 'First', on('First'));

  expect(() => new Transfer(stack, 'Second', on('Second'))).toThrow("would run each other's TDFs");
});
