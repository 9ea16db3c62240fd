import * as z from 'zod';

import { parseUrl } from '../../lambda/shared/url';
import type { BucketPrefix } from '../../lambda/transfer/access';
import { SETTING_RANGES } from '../../lambda/transfer/engine/setting-ranges';
import { DEFAULT_TRANSFER_SETTINGS as DEFAULTS, type TransferSettings } from '../../lambda/transfer/settings';
import { isBucketName } from '../../lambda/transfer/tdf/request';

/** Every entry adds to the worker's IAM policy, whose size is limited. */
const MAX_BUCKETS = 25;

/** In a policy these would allow more than they say, or something else. */
const IAM_SPECIALS = /[*?]|\$\{|\p{Cc}/u;

const KEY_ARN = /^arn:[a-z-]+:kms:[a-z\d-]+:\d{12}:key\/[\w-]+$/;

function splitBucket(entry: string): BucketPrefix {
  const [bucket = '', ...prefix] = entry.replace(/^s3:\/\//i, '').split('/');
  return { bucket, prefix: prefix.join('/') };
}

export const keyPrefix = z
  .string()
  .refine(
    (prefix) => !IAM_SPECIALS.test(prefix),
    'must not hold "*", "?", "${" or a control character: a prefix already covers every key that starts with it',
  );

const bucketEntry = keyPrefix
  .refine(
    (entry) => isBucketName(splitBucket(entry).bucket),
    'must be a bucket name with an optional prefix, such as "my-data" or "s3://my-data/exports/"',
  )
  .transform(splitBucket);

const urlPrefix = z.string().superRefine((text, context) => {
  const url = /^https?:\/\/\S+$/i.test(text) ? parseUrl(text) : undefined;
  if (!url) context.addIssue('must be the start of an http(s) URL, such as "https://example.org/data/"');
  else if (text.includes('*'))
    context.addIssue('must not hold "*": it already covers every URL that starts with it');
  else if (url.username || url.password || url.hash)
    context.addIssue('must not hold a user, a password or a "#"');
});

const SECRET_ARN = /^arn:[a-z-]+:secretsmanager:[a-z\d-]+:\d{12}:secret:[\w/+=.@-]+-[A-Za-z\d]{6}$/;

export const headerPlace = z.object({
  prefix: urlPrefix.describe('The URLs that get the header. End it with `/` to mean a folder.'),
  name: z
    .string()
    .regex(/^[\w-]+$/, 'must be the name of a header, such as "Authorization"')
    .refine(
      (name) => !/^(host|range|connection|content-length|transfer-encoding)$/i.test(name),
      'must not be a header that Millrace sets itself',
    )
    .describe("The header's name."),
});

const sourceHeader = z
  .strictObject({
    ...headerPlace.shape,
    secret: z
      .string()
      .regex(SECRET_ARN, "must be a secret's whole ARN, and never the value itself")
      .optional()
      .describe("The ARN of a secret in Secrets Manager whose text is the header's whole value."),
    kmsKey: z
      .string()
      .regex(KEY_ARN, "must be a key's ARN")
      .optional()
      .describe("The ARN of the secret's KMS key, if it is one of your own."),
    env: z
      .string()
      .regex(/^[A-Za-z_]\w*$/, 'must be the name of an environment variable, and never the value itself')
      .optional()
      .describe('For `watch`: the environment variable with the value. It wins over the secret.'),
  })
  .refine(({ secret, env }) => secret ?? env, 'needs a "secret" or an "env" to take its value from');

function setting(name: keyof TransferSettings): z.ZodDefault<z.ZodInt> {
  const [least, most] = SETTING_RANGES[name];
  return z.int().min(least).max(most).default(DEFAULTS[name]);
}

export const transferConfig = z.strictObject({
  sourceBuckets: z
    .array(bucketEntry)
    .max(MAX_BUCKETS)
    .default([])
    .describe(
      'What TDFs may read and delete from, besides the data bucket. Each is `bucket` or `bucket/prefix`.',
    ),
  destinationBuckets: z
    .array(bucketEntry)
    .max(MAX_BUCKETS)
    .default([])
    .describe('What TDFs may write to, besides the data bucket. Each is `bucket` or `bucket/prefix`.'),
  kmsKeys: z
    .array(
      z.string().regex(KEY_ARN, "must be a key's ARN, such as arn:aws:kms:us-east-1:111122223333:key/ID"),
    )
    .max(MAX_BUCKETS)
    .default([])
    .describe('The ARNs of the KMS keys that TDFs may name, or that encrypt the listed buckets.'),
  sourceUrls: z
    .array(urlPrefix)
    .default([])
    .describe('The URL prefixes that TDFs may read. End one with `/` to mean a folder.'),
  sourceHeaders: z
    .array(sourceHeader)
    .max(10)
    .default([])
    .describe('Headers, such as a bearer token, to send to the URLs under a prefix.'),
  maxPartRetries: setting('maxPartRetries').describe(
    'Tries at one part within an attempt, the first included.',
  ),
  maxFileRetries: setting('maxFileRetries').describe('Attempts at one file, the first included.'),
  fileFailRetryInterval: setting('fileFailRetryInterval').describe('Seconds between attempts.'),
  partSizeBytes: setting('partSizeBytes').describe(
    "The size of a part. It rises where S3's limits demand it.",
  ),
  threadsAtOnce: setting('threadsAtOnce')
    .unwrap()
    .optional()
    .describe(
      `Requests in flight for one transfer. Unset, it is ${DEFAULTS.threadsAtOnce}, and rises for a tree's small objects.`,
    ),
  transfersAtOnce: z
    .int()
    .min(1)
    .max(200)
    .default(10)
    .describe('Transfers that run at once. Further TDFs wait in the queue.'),
});
