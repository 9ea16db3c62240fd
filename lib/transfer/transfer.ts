import { Duration } from 'aws-cdk-lib';
import * as events from 'aws-cdk-lib/aws-events';
import type * as iam from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type * as s3 from 'aws-cdk-lib/aws-s3';
import type * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';

import { keyIn } from '../../lambda/transfer/cloud/folders';
import type { WorkerSettings } from '../../lambda/transfer/cloud/worker-settings';
import { DEFAULT_TRANSFER_SETTINGS } from '../../lambda/transfer/settings';
import { useBucket } from '../bucket-uses';
import { BundledFunction } from '../bundled-function';
import { Monitoring } from '../monitoring';
import { objectCreatedIn } from '../object-created';
import { RetainedBucket } from '../retained-bucket';
import { watchTransfers } from './alarms';
import { BucketNames } from './bucket-names';
import { grantDispatcher, grantOperator, grantSubmitter, grantWorker, type Places } from './grants';
import { checkedSettings, type TransferProps } from './props';
import { grantSourceHeaders } from './source-headers';
import { TransferStateMachine } from './state-machine';
import { DISPATCHER_TIMEOUT, WakeQueue } from './wake-queue';

/** Each transfer's end starts the next. Lambda would take a long queue for a runaway loop, and cut it. */
const recursiveLoop = lambda.RecursiveLoop.ALLOW;

/** Copies S3 objects, whole prefixes and URLs into S3, in resumable parts, as the TDFs in a bucket's `queue/` ask. */
export class Transfer extends Construct {
  readonly transferBucket: s3.IBucket;
  readonly dataBucket: s3.IBucket;
  readonly stateMachine: sfn.IStateMachine;
  readonly dispatcher: lambda.IFunction;
  /** Reads the sources and writes the targets. Other accounts' bucket and key policies must name its role. */
  readonly worker: lambda.IFunction;

  private readonly places: Places;

  constructor(scope: Construct, id: string, props: TransferProps = {}) {
    super(scope, id);
    const { transfersAtOnce, sourceUrls, threadsAtOnce, ...settings } = checkedSettings(this, props);
    const { encryptionKey } = props;
    this.transferBucket =
      props.transferBucket ?? new RetainedBucket(this, 'TransferBucket', { encryptionKey });
    useBucket(this, this.transferBucket, 'transferBucket');
    this.dataBucket = props.dataBucket ?? new RetainedBucket(this, 'DataBucket', { encryptionKey });
    const sources = [{ bucket: this.dataBucket }, ...(props.sourceBuckets ?? [])];
    const destinations = [{ bucket: this.dataBucket }, ...(props.destinationBuckets ?? [])];
    this.places = { transferBucket: this.transferBucket, sources, destinations, keys: props.kmsKeys ?? [] };

    const monitoring = new Monitoring(this, props.alarmTopic);
    const names = new BucketNames();
    const lists = { sourceBuckets: names.listOf(sources), destinationBuckets: names.listOf(destinations) };
    const sourceHeaders = props.sourceHeaders?.map(({ prefix, name, secret }) => ({
      prefix,
      name,
      secret: names.refer('SECRET', secret.secretArn),
    }));
    const transfer = { ...settings, threadsAtOnce: threadsAtOnce ?? DEFAULT_TRANSFER_SETTINGS.threadsAtOnce };
    const adaptsThreads = threadsAtOnce === undefined;
    this.worker = this.createWorker(
      monitoring,
      { ...lists, sourceUrls, sourceHeaders, transfer, adaptsThreads },
      names,
    );
    grantSourceHeaders(props.sourceHeaders ?? [], this.worker);

    const wakeQueue = new WakeQueue(this, 'WakeQueue');
    const { stateMachine } = new TransferStateMachine(this, 'StateMachine', {
      worker: this.worker,
      dispatcherQueue: wakeQueue,
    });
    this.stateMachine = stateMachine;
    wakeQueue.wakeOnUploads(this.transferBucket);
    wakeQueue.wakeOnDeadExecutions(stateMachine);
    wakeQueue.wakeEvery(Duration.minutes(1));

    this.dispatcher = this.createDispatcher(monitoring, transfersAtOnce);
    this.dispatcher.addEventSource(new SqsEventSource(wakeQueue));
    watchTransfers(monitoring, { stateMachine, wakeQueue, dispatcher: this.dispatcher, worker: this.worker });
  }

  /** Lets `grantee` queue TDFs and follow them: `submit`, `status`, and `cp` of S3 and URL sources. */
  grantSubmit(grantee: iam.IGrantable): iam.Grant {
    return grantSubmitter(this.places, grantee).allowReadingOutputs(this).combined();
  }

  /** Lets `grantee` submit, and run `pause`, `resume`, `retry` and `cancel`. */
  grantOperate(grantee: iam.IGrantable): iam.Grant {
    return grantOperator(this.places, grantee).allowReadingOutputs(this).combined();
  }

  /** A rule for each TDF that arrives in `complete/`. The event's `detail.object.key` names it. */
  onComplete(id: string, options?: events.OnEventOptions): events.Rule {
    return this.onArrival('complete', id, options);
  }

  /** A rule for each TDF that arrives in `failed/`, a cancelled one included. */
  onFailed(id: string, options?: events.OnEventOptions): events.Rule {
    return this.onArrival('failed', id, options);
  }

  private onArrival(
    folder: 'complete' | 'failed',
    id: string,
    { target, ...props }: events.OnEventOptions = {},
  ): events.Rule {
    const rule = new events.Rule(this, id, props);
    rule.addEventPattern(objectCreatedIn(this.transferBucket, keyIn(folder, '')));
    rule.addTarget(target);
    return rule;
  }

  private createWorker(
    { service }: Monitoring,
    settings: WorkerSettings,
    names: BucketNames,
  ): lambda.IFunction {
    const worker = new BundledFunction(this, 'Worker', {
      description: 'Plans a transfer, moves its parts and files its TDF.',
      entry: 'transfer/cloud/worker-handler.ts',
      service,
      settings,
      environment: { TRANSFER_BUCKET: this.transferBucket.bucketName, ...names.environment },
      memorySize: 1024,
      timeout: Duration.minutes(15),
      recursiveLoop,
    });
    grantWorker(this.places, worker);
    return worker;
  }

  private createDispatcher({ service }: Monitoring, transfersAtOnce: number): lambda.IFunction {
    const dispatcher = new BundledFunction(this, 'Dispatcher', {
      description: 'Starts a transfer for the oldest queued TDF whenever there is room.',
      entry: 'transfer/cloud/dispatcher-handler.ts',
      service,
      environment: {
        TRANSFER_BUCKET: this.transferBucket.bucketName,
        STATE_MACHINE_ARN: this.stateMachine.stateMachineArn,
        TRANSFERS_AT_ONCE: String(transfersAtOnce),
      },
      memorySize: 512,
      timeout: DISPATCHER_TIMEOUT,
      recursiveLoop,
    });
    grantDispatcher(this.places, dispatcher);
    this.stateMachine.grantStartExecution(dispatcher);
    this.stateMachine.grantExecution(dispatcher, 'states:DescribeExecution');
    return dispatcher;
  }
}
