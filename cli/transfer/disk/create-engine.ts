import { createS3Client } from '../../../lambda/shared/clients';
import { messageOf, MillraceError } from '../../../lambda/shared/errors';
import { userAccess } from '../../../lambda/transfer/access';
import { TransferEngine } from '../../../lambda/transfer/engine';
import type { EngineOptions } from '../../../lambda/transfer/engine/types';
import { TransferError } from '../../../lambda/transfer/failures';
import type { DiskSettings } from './setting-values';

/** Any region will do to begin with: S3 names a bucket's own wherever it is asked. */
const STARTING_REGION = 'us-east-1';

/** An engine with the user's own permissions. It throws if there are no credentials, before any work begins. */
export async function createEngine(
  { transfer, adaptsThreads, sourceUrls, sourceHeaders, keys }: DiskSettings,
  options: Pick<EngineOptions, 'openDisk' | 'readRequest' | 'waitsOutOutages' | 'maxBandwidth'>,
): Promise<TransferEngine> {
  const region = await createS3Client()
    .config.region()
    .catch(() => STARTING_REGION);
  const { credentials } = createS3Client({}, { region, ...(keys && { credentials: keys }) }).config;
  try {
    await credentials();
  } catch (error) {
    throw new MillraceError(
      `No AWS credentials were found (${messageOf(error)}). ` +
        'Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.',
    );
  }
  // Marked as kept already, or each client would hold on to the first that it got.
  const patient = Object.assign(() => credentials().catch(asOutage), { memoized: true });
  return new TransferEngine({
    ...options,
    settings: transfer,
    adaptsThreads,
    sourceHeaders,
    access: userAccess(sourceUrls),
    s3: { region, credentials: options.waitsOutOutages ? patient : credentials },
  });
}

/** Credentials that worked once come back with the network or the next sign-in, so the queue waits for them. */
function asOutage(error: unknown): never {
  throw new TransferError('offline', `The AWS credentials cannot be renewed: ${messageOf(error)}`);
}
