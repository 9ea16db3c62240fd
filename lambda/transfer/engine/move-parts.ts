import { codeOf, statusOf } from '../../shared/errors';
import { SourceChangedError, TransferError } from '../failures';
import type { Source } from '../sources/source';
import { findWrittenObject, putObject, verifyWrittenObject } from './written-object';
import { targetExists } from './overwrite-guard';
import { partRange, type PartRange } from './part-sizes';
import { sendRange } from './payloads';
import { holdsPart, partsAtStart } from './plan-attempt';
import type { LaneRunner } from './lane-runner';
import type { Job, WrittenObject, Lane, LaneResult, PartTries, Plan } from './types';

/** Sends the parts of one lane that S3 lacks, side by side. One part's failure does not stop the others. */
export async function moveParts(job: Job, plan: Plan, lane: Lane, runner: LaneRunner): Promise<LaneResult> {
  const { uploadId = '', partCount = 0, partSize, pin } = plan;
  const upload = await partsAtStart(job, plan);
  if (!upload) throw new TransferError('replan', 'The upload is gone.', 'upload-gone');
  const rangeOf = (number: number): PartRange => partRange(number, pin.size ?? 0, partSize);

  const held = [...upload.parts.keys()].filter(
    (number) => (number - 1) % lane.count === lane.index && holdsPart(plan, upload, number),
  );
  runner.addProgress(held.reduce((sum, number) => sum + rangeOf(number).size, 0));

  const resumed = [...(lane.cursor?.unsettled ?? [])];
  let next = lane.cursor?.next ?? lane.index + 1;
  const takePart = (): PartTries | undefined => {
    if (resumed.length > 0) return resumed.shift();
    if (next > partCount || runner.ending.aborted) return undefined;
    next += lane.count;
    return { number: next - lane.count, failedTries: 0 };
  };
  const work = async (): Promise<void> => {
    for (let part = takePart(); part; part = takePart()) {
      if (holdsPart(plan, upload, part.number)) continue;
      const range = rangeOf(part.number);
      await runner.movePart(part, async (signal, again) => {
        const gotThrough =
          again && (await job.target.findPart(uploadId, range.number, signal))?.size === range.size;
        if (!gotThrough) await sendPart(job, plan, range, signal);
        return range.size;
      });
    }
  };
  await Promise.all(Array.from({ length: lane.threads }, work));
  return runner.result(next, next <= partCount);
}

async function sendPart(
  { source, target, buffers }: Job,
  plan: Plan,
  range: PartRange,
  signal: AbortSignal,
): Promise<void> {
  const { uploadId = '', pin } = plan;
  if ('read' in source) {
    await sendRange({ source, pin, range, buffers, signal }, (payload, cut) =>
      target.uploadPart(uploadId, range.number, payload, cut),
    );
    return;
  }
  const CopySourceRange =
    plan.partCount === 1 ? undefined : `bytes=${range.start}-${range.start + range.size - 1}`;
  try {
    await target.copyPart(uploadId, range.number, { ...source.copyParameters(pin), CopySourceRange }, signal);
  } catch (error) {
    throw asSourceChange(error, source);
  }
}

/** Writes a source of one part with one request. */
export async function moveSingle(job: Job, plan: Plan, lane: Lane, runner: LaneRunner): Promise<LaneResult> {
  const { source, target, buffers } = job;
  const { id, pin, attributes = {} } = plan;
  const range = partRange(1, pin.size ?? 0, plan.partSize);
  const written = await writeInOneRequest(job, plan, lane, runner, async (signal) => {
    if (!('read' in source)) {
      return verifyWrittenObject(
        range.size,
        pin.crc32,
        await target.copy(id, attributes, source.copyParameters(pin), signal),
      );
    }
    return sendRange({ source, pin, range, buffers, signal }, (payload, cut) =>
      putObject(target, plan, payload, cut),
    );
  });
  return written ? { landing: written } : runner.result(2, false);
}

/** Tries `write` as part 1, telling an earlier try of our own from another writer's object. */
export async function writeInOneRequest(
  job: Job,
  plan: Plan,
  lane: Lane,
  runner: LaneRunner,
  write: (signal: AbortSignal) => Promise<WrittenObject>,
): Promise<WrittenObject | undefined> {
  const explain = async (error: unknown): Promise<WrittenObject> => {
    if (statusOf(error) !== 412 || job.request.overwrite) throw asSourceChange(error, job.source);
    const ours = await findWrittenObject(job, plan);
    if (ours) return ours;
    // A copy has two conditions, and S3 does not say which one failed.
    throw 'read' in job.source || (await job.target.head())
      ? targetExists(job.request)
      : asSourceChange(error, job.source);
  };

  let written: WrittenObject | undefined;
  await runner.movePart(lane.cursor?.unsettled[0] ?? { number: 1, failedTries: 0 }, async (signal, again) => {
    written =
      (again ? await findWrittenObject(job, plan) : undefined) ?? (await write(signal).catch(explain));
    return written.size;
  });
  return written;
}

function asSourceChange(error: unknown, source: Source): unknown {
  const isGone = codeOf(error) === 'NoSuchKey' || codeOf(error) === 'NoSuchVersion';
  return statusOf(error) === 412 || isGone ? new SourceChangedError(source.name) : error;
}
