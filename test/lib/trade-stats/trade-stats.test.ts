import '../../support/cdk/no-bundling';

import { App, Duration, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';

import { parseConfig } from '../../../lib/config';
import { TradeStatsStack } from '../../../lib/trade-stats/stack';
import { TradeStats } from '../../../lib/trade-stats/trade-stats';

describe('the stack', () => {
  let template: Template;

  beforeAll(() => {
    const config = parseConfig({ alarmEmail: 'ops@example.org', tradeStats: { windowSeconds: 2 } });
    template = Template.fromStack(new TradeStatsStack(new App(), { config }));
  });

  test('reads each shard in order, in tumbling windows, and gives no batch up', () => {
    template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      TumblingWindowInSeconds: 2,
      MaximumBatchingWindowInSeconds: 2,
      ParallelizationFactor: 1,
      StartingPosition: 'TRIM_HORIZON',
      MaximumRetryAttempts: Match.absent(),
      MaximumRecordAgeInSeconds: Match.absent(),
    });
  });

  test('has the outputs that the command line looks for', () => {
    expect(Object.keys(template.findOutputs('*'))).toEqual([
      'TradeStreamName',
      'StatsBucket',
      'TradeDeadLetterQueueUrl',
      'StatsFunction',
    ]);
  });

  test('sends every alarm to the topic', () => {
    template.resourceCountIs('AWS::CloudWatch::Alarm', 9);
    template.allResourcesProperties('AWS::CloudWatch::Alarm', { AlarmActions: [Match.anyValue()] });
  });
});

test.each([0, 901])('refuses a window of %d seconds', (seconds) => {
  expect(() => new TradeStats(new Stack(), 'Stats', { window: Duration.seconds(seconds) })).toThrow(
    /1 to 900 seconds/,
  );
});
