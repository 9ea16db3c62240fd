import { type Failure, type FailureKind, failureOf, RETRYABLE, TransferError } from '../failures';
import { readReport } from '../tdf/read-report';
import { checksumLine, type PartTally, sourceDeletedLine, succeededLine } from '../tdf/report';
import { completeUpload, findWrittenObject } from './written-object';
import { countHeld } from './plan-attempt';
import type { Job, WrittenObject, LaneResult, Plan } from './types';

export interface Verdict {
  readonly lines: string[];
  readonly failure?: Failure;
  readonly tally?: PartTally;
}

const SOURCE_STAYS = 'Source deleted = no, as it has what the target lacks';

const MOST_SERIOUS_FIRST: readonly FailureKind[] = ['permanent', 'replan', RETRYABLE, 'offline'];

/** Completes the upload if S3 holds every part, then deletes the source if asked. Safe to repeat. */
export async function finishAttempt(job: Job, plan: Plan, results: readonly LaneResult[]): Promise<Verdict> {
  const lines: string[] = [];
  let held: number | undefined;
  try {
    let written = results.find((result) => result.landing)?.landing;
    const upload =
      plan.mode === 'parts' && plan.uploadId
        ? await job.target.findUpload(plan.uploadId, plan.partCount)
        : undefined;
    held = upload && countHeld(plan, upload);
    if (upload && held === plan.partCount) {
      const parts = [...upload.parts.values()].filter(({ number }) => number <= (plan.partCount ?? 0));
      written = await completeUpload(job, plan, upload, parts);
    }
    written ??= upload ? undefined : await findWrittenObject(job, plan);
    if (!written) throw worstOf(results);

    held = plan.partCount;
    lines.push(checksumLine(written.checksum));
    if (job.request.deleteSource && plan.pin.mustStay) lines.push(SOURCE_STAYS);
    else if (job.request.deleteSource) lines.push(sourceDeletedLine(await deleteSource(job, plan, written)));
    const bytesSent = Math.max(0, written.size - plan.found * plan.partSize);
    return { lines: [...lines, succeededLine(Date.now() - plan.startedAt, bytesSent)] };
  } catch (error) {
    const failure = failureOf(error);
    const tally = tallyOf(job.text, plan, held);
    const failed = Math.max(0, (plan.partCount ?? 0) - tally.found - tally.succeeded);
    return { failure, lines, tally: { ...tally, failed } };
  }
}

/** Counts from S3's part list where there is one, and else from the report. */
export function tallyOf(text: Uint8Array, { found, partCount }: Plan, held?: number): PartTally {
  const succeeded =
    held === undefined ? (readReport(text).at(-1)?.partsSucceeded ?? 0) : Math.max(0, held - found);
  return { succeeded, failed: 0, found, total: partCount };
}

function worstOf(results: readonly LaneResult[]): TransferError {
  const failures = results.flatMap((result) => result.failure ?? result.cursor?.failure ?? []);
  const [worst] = MOST_SERIOUS_FIRST.flatMap((kind) => failures.filter((failure) => failure.kind === kind));
  return new TransferError(
    worst?.kind ?? 'replan',
    worst?.reason ?? 'S3 does not hold all the parts that were sent.',
    worst?.fault,
  );
}

async function deleteSource(job: Job, plan: Plan, written: WrittenObject): Promise<boolean> {
  const { source, target } = job;
  // Looked up again, just before the delete: a reply only says what the target was then.
  const proof = await findWrittenObject(job, plan);
  if (proof?.size !== written.size || proof.size !== plan.pin.size) {
    throw new TransferError(
      'permanent',
      `The source was kept, because ${target.name} cannot be shown to be this transfer: ` +
        'something else has replaced it, or it may not be read.',
    );
  }
  try {
    return (await source.remove?.(plan.pin, plan.id)) ?? false;
  } catch (error) {
    const { kind, reason, fault } = failureOf(error);
    throw new TransferError(
      kind,
      `${target.name} is complete, but the source could not be deleted. ${reason}`,
      fault,
    );
  }
}
