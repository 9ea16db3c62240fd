import type { ActiveTdf } from '../engine/types';
import { appendLines, begins } from '../tdf/text';
import { Copies } from './copies';
import { fitsEveryFolder, keyIn, stampedName } from './folders';
import type { Entry, Header, Journal } from './journal';
import { holdsSlot } from './ledger';
import { place } from './place';
import type { Found, Loaded, Version } from './transfer-bucket';

const RESTING_FOLDERS = ['paused', 'failed', 'complete'] as const;

/** What the folders hold under a run's name. */
export interface Candidates {
  /** The object that the run is to take. One in `in-progress/` has no run, so it goes first. */
  readonly origin?: Found;
  readonly elsewhere: readonly Version[];
}

export async function findCandidates({ bucket, run: { name } }: Journal): Promise<Candidates> {
  const fits = fitsEveryFolder(name);
  const [queued, orphan, ...elsewhere] = await Promise.all([
    bucket.fetch(keyIn('queue', name)),
    fits ? bucket.find(keyIn('in-progress', name)) : undefined,
    ...(fits ? RESTING_FOLDERS.map((folder) => bucket.head(keyIn(folder, name))) : []),
  ]);
  return { origin: orphan ?? queued, elsewhere: elsewhere.filter((found) => found !== undefined) };
}

/** The TDF comes back through the queue under a name that fits. */
export async function shortenName({ bucket, run }: Journal, origin: Loaded): Promise<void> {
  await place(bucket, 'queue', stampedName(run.name, origin), origin.bytes);
  await bucket.remove(origin);
}

/**
 * Writes down what the claim will do before it does any of it, so that any later step can finish it. Gives the
 * entry, unless the journal was there already.
 */
export async function beginClaim(
  journal: Journal,
  origin: Loaded,
  elsewhere: readonly Version[],
): Promise<Entry | 'stopped' | undefined> {
  // Equal texts have equal ETags. This line makes every state of the run's TDF unlike any other.
  const text = appendLines(origin.bytes, [`// Run ${journal.run.id}`]);
  const entry = await journal.save({
    phase: 'claiming',
    claimedBytes: text.length,
    origin: { key: origin.key, etag: origin.etag, size: origin.size },
    twins: await findDuplicates(journal, origin, elsewhere),
    text,
  });
  if (await holdsSlot(journal.bucket, journal.run)) return entry;
  // The execution was stopped meanwhile, and the one that clears up may already have found no journal.
  if (entry) await journal.remove(entry);
  return 'stopped';
}

/**
 * Finishes a claim that this task began, and plans while it looks whether a user has moved the TDF meanwhile. If one
 * has, or that cannot be told, it gives nothing, and the planning has written nothing.
 */
export async function claimAndPlan<T>(
  journal: Journal,
  entry: Entry,
  plan: (tdf: ActiveTdf) => Promise<T>,
): Promise<T | undefined> {
  // Before the source is pinned, as the same text may be queued again for a newer source until it is deleted.
  await moveClaimed(journal, entry);
  const checks = [journal.save({ ...entry, phase: 'running' }), new Copies(journal).areUntouched(entry)];
  const confirmed = Promise.all(checks).then((passed) => {
    if (!passed.every(Boolean)) throw new Error('The claim was disturbed.');
  });
  const planned = plan({
    confirmed,
    read: () => Promise.resolve(entry.text),
    append: (lines) => confirmed.then(() => journal.append(lines)),
  });
  const [{ status }] = await Promise.allSettled([confirmed, planned, ...checks]);
  return status === 'fulfilled' ? planned : undefined;
}

/** Finishes another task's claim. The change to the journal keeps that task from taking it back. */
export async function takeOverClaim(journal: Journal): Promise<void> {
  await journal.update((entry) => (entry.phase === 'claiming' ? { ...entry, isTakenOver: true } : entry));
  await finishClaim(journal);
}

export function finishClaim(journal: Journal): Promise<Entry> {
  return journal.update(async (entry) => {
    if (entry.phase !== 'claiming') return entry;
    await moveClaimed(journal, entry);
    return { ...entry, phase: 'running' };
  });
}

/** Moves the TDF to `in-progress/`. Nothing is deleted before it is there. */
async function moveClaimed(journal: Journal, entry: Entry): Promise<void> {
  const { bucket, run } = journal;
  const key = keyIn('in-progress', run.name);
  const isOrphan = entry.origin.key === key;
  const isShown =
    (await bucket.write(key, entry.text, isOrphan ? entry.origin : undefined)) ??
    (await new Copies(journal).in('in-progress', entry));
  const leftovers = isOrphan ? entry.twins : [entry.origin, ...entry.twins];
  if (isShown) await Promise.all(leftovers.map((leftover) => bucket.remove(leftover)));
}

/** Where the TDF was copied from, or is still being moved from. A newer copy in `paused/` is a pause instead. */
async function findDuplicates(
  { bucket, run }: Journal,
  origin: Loaded,
  elsewhere: readonly Version[],
): Promise<Header['twins']> {
  const duplicates = await Promise.all(
    elsewhere.map(async ({ key, size }) => {
      const found = size <= origin.size ? await bucket.fetch(key, origin.size) : undefined;
      if (!found || !begins(found.bytes, origin.bytes)) return [];
      const isPause = key === keyIn('paused', run.name) && found.modified > origin.modified;
      return isPause ? [] : { key, etag: found.etag };
    }),
  );
  return duplicates.flat();
}
