import { LEDGER_KEY } from './folders';
import { parseVersioned } from './format-version';
import type { Run, RunState } from './run-state';
import type { TransferBucket } from './transfer-bucket';

/** Version 2 only adds keys, which the functions of version 1 pass on, so both can run during a deploy. */
const FORMAT_VERSION = 2;

/** A queued object that could not be taken. It is passed over for a while, so that it blocks nothing. */
export interface Stuck {
  readonly name: string;
  readonly reason: string;
  /** Epoch milliseconds. */
  readonly since: number;
}

/** The runs that hold a slot. One object, replaced conditionally, so any number of dispatchers agree. */
export interface Ledger {
  /** Keeps the ETag from ever repeating. */
  readonly revision: number;
  /** For each run, the input of its present execution. No two have the same name. */
  readonly runs: readonly RunState[];
  /** The head of the queue as last listed, so that not every admission has to list it. */
  readonly next: readonly string[];
  readonly stuck: readonly Stuck[];
  /** In a queue too long for one listing, the name after which the next begins. */
  readonly listedUpTo?: string;
  /** The Transfer that serves this bucket, and when it last said so, in epoch milliseconds. */
  readonly owner?: { readonly stateMachine: string; readonly seen: number };
  readonly etag?: string;
}

export async function readLedger(bucket: TransferBucket): Promise<Ledger> {
  const stored = await bucket.get(LEDGER_KEY);
  if (!stored) return { revision: 0, runs: [], next: [], stuck: [] };
  return {
    ...(parseVersioned(LEDGER_KEY, stored.bytes.toString(), FORMAT_VERSION) as Ledger),
    etag: stored.etag,
  };
}

export async function holdsSlot(bucket: TransferBucket, { id, leg: executionNumber }: Run): Promise<boolean> {
  return (await readLedger(bucket)).runs.some(({ run }) => run.id === id && run.leg === executionNumber);
}

/** Replaces the ledger that this one was made from. Gives the new one, unless that was no longer the latest. */
export async function writeLedger(
  bucket: TransferBucket,
  { etag, ...ledger }: Ledger,
): Promise<Ledger | undefined> {
  const next = { ...ledger, revision: ledger.revision + 1 };
  const bytes = Buffer.from(JSON.stringify({ version: FORMAT_VERSION, ...next }));
  const written = await bucket.write(LEDGER_KEY, bytes, etag === undefined ? undefined : { etag });
  return written === undefined ? undefined : { ...next, etag: written };
}
