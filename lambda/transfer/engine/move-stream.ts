import { endsAttempt, failureOf, TransferError } from '../failures';
import { unfinishedBlock } from '../tdf/read-report';
import { uploadIdLine } from '../tdf/report';
import { completeUpload, findWrittenObject, putObject } from './written-object';
import { writeInOneRequest } from './move-parts';
import { MAX_PARTS, MAX_STREAMED_PART_BYTES } from './part-sizes';
import { type BufferedPayload, bufferedPayload } from './payloads';
import type { LaneRunner } from './lane-runner';
import type { HeldPart } from './open-upload';
import type { Control, Job, WrittenObject, Lane, LaneResult, Plan } from './types';

/**
 * Moves a source that can only be read from its start. Every pass reads it all again, but sends only the
 * parts that S3 does not hold with the same CRC32. So the object is what a single pass saw, even if the
 * source changed between passes and cannot say so.
 */
export class StreamMover {
  private uploadId?: string;
  /** What S3 holds, as far as this invocation knows. */
  private held = new Map<number, HeldPart>();
  /** The most parts that any pass has read. */
  private reached = 0;

  constructor(
    private readonly job: Job,
    private readonly plan: Plan,
    private readonly lane: Lane,
    private readonly runner: LaneRunner,
  ) {
    this.uploadId = unfinishedBlock(job.text)?.uploadId;
  }

  async move(): Promise<LaneResult> {
    const { runner } = this;
    for (let failedPasses = 0; !runner.ending.aborted;) {
      const reachedBefore = this.reached;
      try {
        const written = await this.pass();
        if (written) return { landing: written };
        break;
      } catch (error) {
        if (this.isEnding()) break;
        const failure = failureOf(error);
        if (runner.control.isOnlyPass) return { failure };
        if (this.reached > reachedBefore) failedPasses = 0;
        if (runner.counts(failure)) failedPasses++;
        if (endsAttempt(failure) || failedPasses >= this.job.settings.maxPartRetries) return { failure };
        await runner.backOff(failedPasses || this.job.settings.maxPartRetries);
      }
    }
    return runner.failure ? { failure: runner.failure } : this.handBack();
  }

  private isEnding(): boolean {
    return this.runner.ending.aborted;
  }

  /** Each invocation starts from the first byte, so one that got no further than the last never will. */
  private handBack(): LaneResult {
    const next = this.reached + 1;
    if (next > (this.lane.cursor?.next ?? 0)) return { cursor: { next, unsettled: [] } };
    const reason =
      `${this.job.source.name} has no usable ranges, and is too large or too slow to read in one worker's time. ` +
      'Transfer it with "millrace watch", which has no time limit.';
    return { failure: { kind: 'permanent', reason } };
  }

  private async pass(): Promise<WrittenObject | undefined> {
    const { job, plan, runner } = this;
    if (this.uploadId) this.held = new Map((await job.target.findUpload(this.uploadId))?.parts);
    const inMemory = Math.max(2, Math.floor((2 * MAX_STREAMED_PART_BYTES) / plan.partSize));
    const atOnce = Math.min(this.lane.threads, inMemory);
    const seen: HeldPart[] = [];
    const sending = new Set<Promise<unknown>>();
    try {
      for await (const { bytes, isLast } of this.readParts()) {
        if (isLast && seen.length === 0) return await this.putWhole(bytes);
        const payload = bufferedPayload(bytes);
        const part = { number: seen.length + 1, size: bytes.length, crc32: payload.ChecksumCRC32 };
        if (part.number > MAX_PARTS) throw tooManyParts(plan, runner.control);
        seen.push(part);
        const sent = this.sendPart(await this.withoutNewPass(() => this.openUpload()), part, payload).finally(
          () => sending.delete(sent),
        );
        sending.add(sent);
        if (sending.size >= atOnce) await Promise.race(sending);
      }
    } finally {
      await Promise.all(sending);
    }
    return runner.failure || this.isEnding() ? undefined : this.withoutNewPass(() => this.complete(seen));
  }

  /** Where a failed request cannot be made up for by another pass, it gets tries of its own. */
  private withoutNewPass<T>(request: () => Promise<T>): Promise<T> {
    return this.runner.control.isOnlyPass ? this.runner.persist(request) : request();
  }

  /** The source cut into parts. A full one is held back until it is known whether more follows. */
  private async *readParts(): AsyncGenerator<{ bytes: Buffer; isLast: boolean }> {
    const { source, buffers } = this.job;
    if (!('read' in source) || !source.stream)
      throw new Error(`${source.name} has neither ranges nor a stream`);
    let buffer = buffers.take(this.plan.partSize);
    let filled = 0;
    for await (const chunk of source.stream(this.plan.pin, this.runner.ending)) {
      for (let used = 0; used < chunk.length;) {
        if (filled === buffer.length) {
          yield { bytes: buffer, isLast: false };
          [buffer, filled] = [buffers.take(this.plan.partSize), 0];
        }
        const copied = chunk.copy(buffer, filled, used);
        filled += copied;
        used += copied;
      }
    }
    yield { bytes: buffer.subarray(0, filled), isLast: true };
  }

  private async putWhole(bytes: Buffer): Promise<WrittenObject | undefined> {
    const { job, plan } = this;
    if (this.uploadId) await job.target.abort(this.uploadId);
    const payload = bufferedPayload(bytes);
    return writeInOneRequest(job, plan, this.lane, this.runner, (signal) =>
      putObject(job.target, plan, payload, signal),
    );
  }

  /** Not at planning, since only reading shows whether there is more than one part. */
  private async openUpload(): Promise<string> {
    if (this.uploadId) return this.uploadId;
    const uploadId = await this.job.target.createUpload(this.plan.id, this.plan.attributes ?? {});
    await this.job.tdf.append([uploadIdLine(uploadId)]);
    return (this.uploadId = uploadId);
  }

  private async sendPart(uploadId: string, part: HeldPart, payload: BufferedPayload): Promise<void> {
    const { target, buffers } = this.job;
    const isFirstSight = part.number > this.reached;
    this.reached = Math.max(this.reached, part.number);
    if (isSame(part, this.held.get(part.number))) {
      if (isFirstSight) this.runner.addProgress(part.size);
      buffers.giveBack(payload.Body);
      return;
    }
    await this.runner.movePart({ number: part.number, failedTries: 0 }, async (signal, again) => {
      const gotThrough = again && isSame(part, await target.findPart(uploadId, part.number, signal));
      if (!gotThrough) await target.uploadPart(uploadId, part.number, payload, signal);
      if (!again) buffers.giveBack(payload.Body);
      return part.size;
    });
  }

  private async complete(seen: readonly HeldPart[]): Promise<WrittenObject> {
    const upload = await this.job.target.findUpload(await this.openUpload());
    const parts = seen.flatMap((part) => {
      const held = upload?.parts.get(part.number);
      return held?.size === part.size && (held.crc32 ?? part.crc32) === part.crc32
        ? { ...held, ...part }
        : [];
    });
    if (upload && parts.length === seen.length) return completeUpload(this.job, this.plan, upload, parts);
    // An earlier try may have completed the upload, though its reply was lost.
    const written = upload ? undefined : await findWrittenObject(this.job, this.plan);
    if (written) return written;
    throw new TransferError('replan', 'S3 no longer holds the parts that were sent.', 'parts-gone');
  }
}

function isSame(part: HeldPart, held: HeldPart | undefined): boolean {
  return held?.size === part.size && held.crc32 === part.crc32;
}

function tooManyParts({ partSize }: Plan, { isOnlyPass }: Control): TransferError {
  const reason = `The source gave no length, and outgrew ${MAX_PARTS} parts of ${partSize} bytes.`;
  return isOnlyPass
    ? new TransferError('permanent', `${reason} Give its size with --expected-size.`)
    : new TransferError('permanent', reason, 'too-many-parts');
}
