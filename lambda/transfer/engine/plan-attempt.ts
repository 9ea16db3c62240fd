import { crc32sDiffer } from '../../shared/crc32';
import { failureOf, RANGES_UNUSABLE, SourceMissingError } from '../failures';
import { type Attributes, ONE_READING, type Pin, type Pinned } from '../sources/source';
import { readReport, type ReportBlock, unfinishedBlock } from '../tdf/read-report';
import { type AttemptStart, reportValue } from '../tdf/report';
import { choosePartSize, countParts, partRange, partSizeFits } from './part-sizes';
import type { OpenUpload } from './open-upload';
import { isTransferOf, newTransferId } from '../tdf/transfer-id';
import type { Job, Plan } from './types';

/** CopyObject's limit, read as decimal to be safe. */
const MAX_SINGLE_REQUEST_BYTES = 5e9;

/** A larger file does not give up its ranges on a mere doubt: a worker could not read it in one go. */
const MAX_DOUBTED_BYTES = 10 * 2 ** 30;

type HeldParts = Pick<OpenUpload, 'id' | 'parts'>;

type Earlier = ReportBlock & Required<Pick<ReportBlock, 'transferId' | 'sourceVersion' | 'partSize'>>;

/** Pins the source, and resumes the upload that the report names if it still fits. Otherwise starts afresh. */
export async function planAttempt(
  job: Job,
  start: AttemptStart,
  signal?: AbortSignal,
  isReadNext?: boolean,
): Promise<Plan> {
  const { request, source, target, settings } = job;
  const block = unfinishedBlock(job.text);
  const earlier = block && isResumable(job, block) ? block : undefined;
  // Asked for beside the target, though its failure matters only if the source proves to be the same.
  const listing = earlier?.uploadId ? target.findUpload(earlier.uploadId) : undefined;
  listing?.catch(() => undefined);
  const stored = earlier && (await target.head());
  const alreadyWritten =
    earlier && stored?.transferId === earlier.transferId ? alreadyWrittenPlan(start, earlier) : undefined;

  let pinned: Pinned;
  try {
    pinned = await source.pin(signal, {
      isReadNext,
      version: earlier?.uploadId && earlier.sourceVersion,
      inOneReading: earlier && needsOneReading(job, earlier, start),
    });
  } catch (error) {
    if (alreadyWritten && error instanceof SourceMissingError) return alreadyWritten;
    throw error;
  }
  const { pin, attributes } = pinned;
  const isSame = earlier && isSameVersion(earlier, pin);
  const isDamaged = crc32sDiffer(pin.crc32, stored?.crc32);
  // After a move the target may be the only copy, which a newcomer under the source's name must not replace.
  if (alreadyWritten && (isSame ? !isDamaged : request.deleteSource)) return alreadyWritten;
  await target.guard.check();
  await job.tdf.confirmed;

  const upload = isSame ? await listing : undefined;
  if (earlier && upload) {
    const plan = layOut(start, earlier.transferId, pin, earlier.partSize, attributes);
    const found = plan.mode === 'parts' ? countHeld(plan, upload) : upload.parts.size;
    return withUpload({ ...plan, found }, upload);
  }

  const partSize = choosePartSize(pin, settings.partSizeBytes);
  if (block?.uploadId) await discard(job, block.uploadId);
  // With the same id, a single request that S3 applies late is still known for ours.
  const plan = layOut(start, isSame ? earlier.transferId : newTransferId(request), pin, partSize, attributes);
  if (plan.mode !== 'parts') return plan;
  return withUpload(plan, { id: await target.createUpload(plan.id, attributes), parts: new Map() });
}

/** The parts that planning saw, for a lane in the same process. Another is given only a copy of the plan. */
const partsAtPlanning = new WeakMap<Plan, HeldParts>();

function withUpload(draft: Plan, upload: HeldParts): Plan {
  const plan = { ...draft, uploadId: upload.id };
  partsAtPlanning.set(plan, upload);
  return plan;
}

/** The parts that S3 holds as a lane begins. Absent once the upload is gone. */
export async function partsAtStart({ target }: Job, plan: Plan): Promise<HeldParts | undefined> {
  const seen = partsAtPlanning.get(plan);
  partsAtPlanning.delete(plan);
  return seen ?? target.findUpload(plan.uploadId ?? '');
}

/** The original tool's blocks name no source version, so their parts cannot be trusted. */
function isResumable({ request }: Job, block: ReportBlock): block is Earlier {
  const { transferId, sourceVersion, partSize } = block;
  return sourceVersion !== undefined && partSize !== undefined && isTransferOf(request, transferId ?? '');
}

function needsOneReading(
  { request, text }: Job,
  { sourceVersion, error }: Earlier,
  { attempt }: AttemptStart,
): boolean {
  if (request.source.kind !== 'url') return false;
  if (sourceVersion === ONE_READING || error?.startsWith(RANGES_UNUSABLE)) return true;
  return attempt > 2 && readReport(text).slice(-2).every(castsDoubtOnRanges);
}

/** Servers behind one address, each with its own ETag, look like a change. Others break on every real range. */
function castsDoubtOnRanges({
  error = '',
  size = Infinity,
  partsFound,
  partsSucceeded,
}: ReportBlock): boolean {
  if (size > MAX_DOUBTED_BYTES) return false;
  return (
    error.startsWith('The source changed') ||
    (error.startsWith("The source's server") && partsFound + partsSucceeded === 0)
  );
}

function isSameVersion({ sourceVersion, size, partSize }: Earlier, pin: Pin): boolean {
  return sourceVersion === reportValue(pin.version) && size === pin.size && partSizeFits(pin, partSize);
}

function layOut(start: AttemptStart, id: string, pin: Pin, partSize: number, attributes: Attributes): Plan {
  const partCount = pin.size === undefined ? undefined : countParts(pin.size, partSize);
  const plan = { ...start, id, pin, partSize, partCount, found: 0 };
  if (!pin.ranges || pin.size === undefined) return { ...plan, mode: 'stream', attributes };
  if (pin.size <= Math.min(partSize, MAX_SINGLE_REQUEST_BYTES))
    return { ...plan, mode: 'single', attributes };
  return { ...plan, mode: 'parts' };
}

function alreadyWrittenPlan(
  start: AttemptStart,
  { transferId, sourceVersion, size, partSize, partCount }: Earlier,
): Plan {
  const pin = { version: sourceVersion, size, ranges: true };
  return { ...start, id: transferId, mode: 'landed', pin, partSize, partCount, found: partCount ?? 0 };
}

/** A part counts only at its planned size, which guards against a report whose part size was edited. */
export function holdsPart({ pin, partSize }: Plan, upload: HeldParts, number: number): boolean {
  return upload.parts.get(number)?.size === partRange(number, pin.size ?? 0, partSize).size;
}

export function countHeld(plan: Plan, upload: HeldParts): number {
  return [...upload.parts.keys()].filter((number) => holdsPart(plan, upload, number)).length;
}

/** Parts that cannot be used still cost money, but being refused their removal must not block the transfer. */
async function discard({ target }: Job, uploadId: string): Promise<void> {
  try {
    await target.abort(uploadId);
  } catch (error) {
    if (failureOf(error).kind !== 'permanent') throw error;
  }
}
