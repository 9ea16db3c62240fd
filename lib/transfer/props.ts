import type { Duration, Size } from 'aws-cdk-lib';
import type * as kms from 'aws-cdk-lib/aws-kms';
import type * as s3 from 'aws-cdk-lib/aws-s3';
import type * as secretsmanager from 'aws-cdk-lib/aws-secretsmanager';
import type * as sns from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import * as z from 'zod';

import { parseProps, refuseProps } from '../check-props';
import { headerPlace, keyPrefix, transferConfig } from '../config/transfer';

/** A bucket, or the part of one, that TDFs may name. */
export interface TransferLocation {
  /** Give an imported bucket its `encryptionKey`, so that the worker is granted that too. */
  readonly bucket: s3.IBucket;
  /**
   * Only keys that start with this. End it with `/` to mean a folder.
   * @default - the whole bucket
   */
  readonly prefix?: string;
}

/** A header, such as a bearer token, for the URLs under a prefix. It follows no redirect out of it. */
export interface SourceHeaderProps {
  /** End it with `/` to mean a folder. `sourceUrls` must allow it too. */
  readonly prefix: string;
  /** Such as `Authorization`. */
  readonly name: string;
  /** Its text is the header's whole value. Give an imported secret its `encryptionKey`, if it has one. */
  readonly secret: secretsmanager.ISecret;
}

export interface TransferProps {
  /**
   * The bucket with the folders, which no other Transfer may use. An imported one must send its events to
   * EventBridge, or a TDF waits up to a minute.
   * @default - a new bucket, which outlives the stack
   */
  readonly transferBucket?: s3.IBucket;
  /**
   * A bucket that TDFs may both read and write.
   * @default - a new bucket, which outlives the stack
   */
  readonly dataBucket?: s3.IBucket;
  /**
   * Encrypts the buckets that are created here. Given ones bring their own keys.
   * @default - keys managed by AWS
   */
  readonly encryptionKey?: kms.IKey;
  /**
   * Further places that TDFs may read, and delete from when they ask to.
   * @default - only the data bucket
   */
  readonly sourceBuckets?: readonly TransferLocation[];
  /**
   * Further places that TDFs may write.
   * @default - only the data bucket
   */
  readonly destinationBuckets?: readonly TransferLocation[];
  /**
   * Further keys that TDFs may name as their `KMS Key`, or that encrypt their sources. They work only through S3.
   * @default - only the buckets' own keys
   */
  readonly kmsKeys?: readonly kms.IKey[];
  /**
   * The URL prefixes that TDFs may read, such as `https://example.org/data/`.
   * @default - none
   */
  readonly sourceUrls?: readonly string[];
  /**
   * Headers to send to URL sources. Whoever can queue a TDF can fetch what they unlock.
   * @default - none
   */
  readonly sourceHeaders?: readonly SourceHeaderProps[];
  /**
   * Tries at one part within an attempt, the first included.
   * @default 10
   */
  readonly maxPartRetries?: number;
  /**
   * Attempts at one file, the first included.
   * @default 5
   */
  readonly maxFileRetries?: number;
  /**
   * The wait between attempts at a file.
   * @default Duration.seconds(30)
   */
  readonly fileFailRetryInterval?: Duration;
  /**
   * Raised where S3's limits call for it.
   * @default Size.mebibytes(5)
   */
  readonly partSize?: Size;
  /**
   * Parts, or objects of a tree, in flight for one transfer, up to 1,000.
   * @default - 15, and up to 256 for a tree's small objects
   */
  readonly threadsAtOnce?: number;
  /**
   * Further TDFs wait in the queue. Up to 200.
   * @default 10
   */
  readonly transfersAtOnce?: number;
  /**
   * Is told when an alarm goes off.
   * @default - alarms notify nobody
   */
  readonly alarmTopic?: sns.ITopic;
}

const settingsSchema = transferConfig.omit({
  sourceBuckets: true,
  destinationBuckets: true,
  kmsKeys: true,
  sourceHeaders: true,
});
const locations = z.array(z.object({ prefix: keyPrefix.optional() })).optional();
const locationsSchema = z.object({
  sourceBuckets: locations,
  destinationBuckets: locations,
  sourceHeaders: z.array(headerPlace).optional(),
});

export function checkedSettings(transfer: Construct, props: TransferProps): z.output<typeof settingsSchema> {
  if (props.dataBucket && props.dataBucket.bucketName === props.transferBucket?.bucketName) {
    refuseProps(
      transfer,
      '"dataBucket" must not be the "transferBucket", or any TDF could rewrite the others.',
    );
  }
  parseProps(transfer, locationsSchema, props);
  const { sourceUrls, maxPartRetries, maxFileRetries, threadsAtOnce, transfersAtOnce } = props;
  return parseProps(transfer, settingsSchema, {
    sourceUrls,
    maxPartRetries,
    maxFileRetries,
    threadsAtOnce,
    transfersAtOnce,
    fileFailRetryInterval: props.fileFailRetryInterval?.toSeconds(),
    partSizeBytes: props.partSize?.toBytes(),
  });
}
