import { failedLines, haltedLine, openingLines } from '../tdf/report';
import { appendLines } from '../tdf/text';
import type { TreeEngine } from '../tree';
import { takeOverClaim } from './claim';
import { Copies } from './copies';
import { type Ending, type Entry, type Journal, ownBlocks } from './journal';
import { place } from './place';
import type { Found } from './transfer-bucket';

export interface Circumstances {
  readonly halted: boolean;
  /** Why the run could not go on, if the report does not say. */
  readonly breakdown?: string;
  readonly attempt: number;
  readonly threads: number;
}

/** Ends a run: closes its journal, puts the TDF where it belongs, and gives the journal's last entry. */
export async function fileTdf(
  journal: Journal,
  trees: TreeEngine,
  circumstances: Circumstances,
): Promise<Entry> {
  const copies = new Copies(journal);
  await takeOverClaim(journal);
  // Decided once and written down, so that a repeat carries out the same ending.
  const entry = await journal.update(async (open) => {
    if (open.phase !== 'running') return open;
    const phase = await chooseEnding(open, copies, circumstances);
    const closing = closingLines(open, phase, circumstances);
    const isTreeUnderWay = closing.length > 0 && ownBlocks(open).at(-1)?.treeId !== undefined;
    const lines = isTreeUnderWay ? [...(await trees.progressLines(open.text)), ...closing] : closing;
    return { ...open, phase, text: lines.length > 0 ? appendLines(open.text, lines) : open.text };
  });

  if (entry.phase === 'complete') await trees.tidy(entry.text);
  if (entry.phase === 'complete' || entry.phase === 'failed')
    await conclude(journal, copies, entry, entry.phase);
  else await leaveToUser(journal, copies, entry);
  await journal.remove(entry);
  return entry;
}

/**
 * Ends a run with the lines that say it has succeeded, unless it was ended otherwise. The journal stays for the
 * next task to remove, so that a repeat of this one finds the run over.
 */
export async function fileSuccess(journal: Journal, lines: readonly string[]): Promise<Entry | undefined> {
  const copies = new Copies(journal);
  const before = await journal.load();
  const [entry, shown] = await Promise.all([
    journal.update((open) =>
      open.phase === 'running' ? { ...open, phase: 'complete', text: appendLines(open.text, lines) } : open,
    ),
    before && copies.in('in-progress', before),
  ]);
  if (entry.phase !== 'complete') return undefined;
  await conclude(journal, copies, entry, entry.phase, shown);
  return entry;
}

async function chooseEnding(entry: Entry, copies: Copies, { halted }: Circumstances): Promise<Ending> {
  if (ownBlocks(entry).at(-1)?.status === 'Succeeded') return 'complete';
  const isMoved = halted || !(await copies.in('in-progress', entry)) || (await copies.in('paused', entry));
  return isMoved ? 'paused' : 'failed';
}

function closingLines(
  entry: Entry,
  ending: Ending,
  { breakdown, attempt, threads }: Circumstances,
): string[] {
  const block = ownBlocks(entry).at(-1);
  if (ending === 'paused' && block?.treeId) return [haltedLine('Paused')];
  if (ending === 'paused' && block) {
    const { partsSucceeded: succeeded, partsFound: found, partCount: total } = block;
    return [haltedLine('Paused', { succeeded, failed: 0, found, total })];
  }
  if (ending !== 'failed' || breakdown === undefined) return [];
  const isOpen = block && block.status === undefined;
  return [
    ...(isOpen ? [] : openingLines({ attempt, startedAt: Date.now() }, threads)),
    ...failedLines(breakdown),
  ];
}

/** The finished TDF replaces its copies. If there are none, this is a repeat or the user has removed it. */
async function conclude(
  journal: Journal,
  copies: Copies,
  entry: Entry,
  folder: Ending,
  shown?: Found,
): Promise<void> {
  const { bucket, run } = journal;
  let isPlaced = false;
  // In the order in which users move it, so that a copy on its way is still met.
  for (const from of ['in-progress', 'paused', 'queue'] as const) {
    const copy = from === 'in-progress' && shown ? shown : await copies.in(from, entry);
    // Only the filed TDF has the whole report, so such a copy is the user queueing it again.
    if (!copy || (from !== 'in-progress' && copy.size === entry.text.length)) continue;
    if (!isPlaced) await place(bucket, folder, run.name, entry.text);
    isPlaced = true;
    await bucket.remove(copy);
  }
}

/** The user's copies may be half-way through a move, so they are brought up to date and never deleted. */
async function leaveToUser(journal: Journal, copies: Copies, entry: Entry): Promise<void> {
  const { bucket, run } = journal;
  const shown = await copies.in('in-progress', entry);
  if (shown) {
    const hasCopy = (await copies.in('paused', entry)) ?? (await copies.in('queue', entry));
    if (!hasCopy) await place(bucket, 'paused', run.name, entry.text);
    await bucket.remove(shown);
  }
  for (const folder of ['paused', 'failed', 'queue'] as const) {
    const copy = await copies.in(folder, entry);
    if (copy) await copies.refresh(copy, entry);
  }
}
