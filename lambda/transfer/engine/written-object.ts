import { codeOf, messageOf, statusOf } from '../../shared/errors';
import { TransferError } from '../failures';
import { combineCrc32 } from '../../shared/crc32';
import type { HeldPart, OpenUpload } from './open-upload';
import { targetExists } from './overwrite-guard';
import type { Payload } from './payloads';
import type { Target } from './target';
import type { Job, WrittenObject, Plan } from './types';

/** After these the same parts can never complete. */
const SPOILT_UPLOAD_CODES = new Set([
  'BadDigest',
  'ConditionalRequestConflict',
  'EntityTooSmall',
  'InvalidPart',
]);

/** The target, if it carries this transfer's mark. Its size or age would prove nothing. Throws if it is damaged. */
export async function findWrittenObject(
  { target }: Job,
  { id, pin }: Plan,
  expected = pin.crc32,
): Promise<WrittenObject | undefined> {
  const stored = await target.head();
  return stored?.transferId === id ? verifyWrittenObject(stored.size, expected, stored.crc32) : undefined;
}

/** Compares the CRC32 of what was sent with the one that S3 computed from what it stored. */
export function verifyWrittenObject(
  size: number,
  expected: string | undefined,
  stored: string | undefined,
): WrittenObject {
  if (expected && stored && expected !== stored) {
    throw new TransferError(
      'permanent',
      `S3 stored an object with CRC32 ${stored}, but the source has ${expected}.`,
      'damaged',
    );
  }
  if (stored) return { size, checksum: { crc32: stored, from: expected ? 'both' : 'stored' } };
  return { size, checksum: expected ? { crc32: expected, from: 'sent' } : undefined };
}

/** Writes an object in one request, and compares what S3 stored with what was sent. */
export async function putObject(
  target: Target,
  { id, attributes = {} }: Pick<Plan, 'id' | 'attributes'>,
  payload: Payload,
  signal: AbortSignal,
): Promise<WrittenObject> {
  const [size, sent] =
    'ChecksumCRC32' in payload ? [payload.Body.length, payload.ChecksumCRC32] : [payload.ContentLength];
  return verifyWrittenObject(size, sent, await target.put(id, attributes, payload, signal));
}

/** Completes an upload with the given parts, which must be 1 to n. */
export async function completeUpload(
  job: Job,
  plan: Plan,
  upload: OpenUpload,
  parts: readonly HeldPart[],
): Promise<WrittenObject> {
  const spoil = async (why: string): Promise<never> => {
    await job.target.abort(upload.id);
    throw new TransferError('replan', why, 'upload-spoilt');
  };
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  const crc32 = parts.every(hasCrc32) ? combineCrc32(parts) : undefined;
  if (crc32 && plan.pin.crc32 && crc32 !== plan.pin.crc32) {
    return spoil(`The parts add up to CRC32 ${crc32}, but the source has ${plan.pin.crc32}.`);
  }

  const expected = crc32 ?? plan.pin.crc32;
  let stored: string | undefined;
  try {
    stored = await job.target.complete(upload.id, parts, size, upload.checksWhole ? expected : undefined);
  } catch (error) {
    // Complete can commit and still fail: its reply is lost, and the retry meets its own work.
    const written = await findWrittenObject(job, plan, expected);
    if (written) return written;
    if (statusOf(error) === 412) throw targetExists(job.request);
    if (SPOILT_UPLOAD_CODES.has(codeOf(error) ?? ''))
      return spoil(`S3 refused the upload: ${messageOf(error)}.`);
    throw error;
  }
  return verifyWrittenObject(size, expected, stored);
}

function hasCrc32(part: HeldPart): part is HeldPart & { crc32: string } {
  return part.crc32 !== undefined;
}
