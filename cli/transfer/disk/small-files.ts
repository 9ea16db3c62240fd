import type { Buckets } from '../../../lambda/transfer/buckets';
import { bufferedPayload } from '../../../lambda/transfer/engine/payloads';
import { Target } from '../../../lambda/transfer/engine/target';
import { putObject } from '../../../lambda/transfer/engine/written-object';
import { SourceChangedError } from '../../../lambda/transfer/failures';
import type { TransferRequest } from '../../../lambda/transfer/tdf/request';
import { newTransferId } from '../../../lambda/transfer/tdf/transfer-id';
import type { Entry } from '../../../lambda/transfer/tree/types';
import type { WholeFile } from './disk-source';
import type { MarkedSource } from './marked-source';

/** A read that takes longer than this has waited for a disk or a share. */
const SLOW_READ_MS = 0.5;
const SLOW_READS_IN_A_ROW = 4;
const READS_BEFORE_ANOTHER_LOOK = 500;

/** Uploads a small file as the engine would, with the same marks and checks, but with no plan and no report. */
export class SmallFiles {
  private slowReads = 0;
  private backgroundReadsLeft = 0;

  constructor(private readonly buckets: Buckets) {}

  async upload(
    source: MarkedSource,
    entry: Entry,
    request: TransferRequest,
    signal: AbortSignal,
  ): Promise<void> {
    const { pinned, bytes } =
      this.readAtOnce(source, entry) ?? (await readInBackground(source, entry, signal));
    const { pin, attributes } = pinned;
    const target = new Target(request, this.buckets, (etag) => source.onCopied?.(pin, etag));
    await putObject(target, { id: newTransferId(request), attributes }, bufferedPayload(bytes), signal);
  }

  /** Blocking calls cost a fraction of the others, but wait one after another, so they are only for a fast disk. */
  private readAtOnce(source: MarkedSource, { version, size }: Entry): WholeFile | undefined {
    if (this.backgroundReadsLeft-- > 0) return undefined;
    const startedAt = performance.now();
    const file = source.readAtOnce(version, size);
    this.slowReads = performance.now() - startedAt > SLOW_READ_MS ? this.slowReads + 1 : 0;
    if (this.slowReads >= SLOW_READS_IN_A_ROW) this.backgroundReadsLeft = READS_BEFORE_ANOTHER_LOOK;
    return file;
  }
}

async function readInBackground(
  source: MarkedSource,
  { size }: Entry,
  signal: AbortSignal,
): Promise<WholeFile> {
  const pinned = await source.pin();
  if (pinned.pin.size !== size) throw new SourceChangedError(source.name);
  const bytes = Buffer.allocUnsafe(size);
  await source.read(pinned.pin, 0, bytes, signal);
  return { pinned, bytes };
}
