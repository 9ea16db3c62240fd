import { requireEnv } from '../../shared/env';
import type { AllowLists, BucketPrefix } from '../access';
import type { TransferSettings } from '../settings';
import type { SourceHeader } from '../sources/source-headers';

/** What the construct bundles with the worker. */
export interface WorkerSettings extends AllowLists {
  readonly transfer: TransferSettings;
  readonly adaptsThreads?: boolean;
  readonly sourceHeaders?: readonly SourceHeader[];
}

/** A bucket's name or a secret's ARN that is known only once it is deployed is written as this and an environment variable. */
export const FROM_ENVIRONMENT = '$';

function deployed(name: string): string {
  return name.startsWith(FROM_ENVIRONMENT) ? requireEnv(name.slice(FROM_ENVIRONMENT.length)) : name;
}

export function sourceHeadersOf({ sourceHeaders = [] }: WorkerSettings): SourceHeader[] {
  return sourceHeaders.map(({ prefix, name, secret = '' }) => ({ prefix, name, secret: deployed(secret) }));
}

export function allowListsOf({ sourceBuckets, destinationBuckets, sourceUrls }: WorkerSettings): AllowLists {
  const resolve = ({ bucket, prefix }: BucketPrefix): BucketPrefix => ({
    bucket: deployed(bucket),
    prefix,
  });
  return {
    sourceBuckets: sourceBuckets.map(resolve),
    destinationBuckets: destinationBuckets.map(resolve),
    sourceUrls,
  };
}
