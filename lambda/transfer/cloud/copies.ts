import { begins } from '../tdf/text';
import { type Folder, keyIn } from './folders';
import type { Entry, Journal } from './journal';
import type { Found } from './transfer-bucket';

/** The copies of a run's TDF in the folders: the one in `in-progress/`, and those that users have made. */
export class Copies {
  private readonly known = new Map<Folder, Found | undefined>();

  constructor(private readonly journal: Journal) {}

  /** The object under the run's name in a folder, if it is an earlier or the present state of the entry. */
  async in(folder: Folder, entry: Entry): Promise<Found | undefined> {
    const found = await this.find(folder, entry.text.length);
    return isCopy(folder, found, entry) ? found : undefined;
  }

  /** Shows the latest report in `in-progress/`, and says whether the run should go on. */
  async check(): Promise<'running' | 'halted' | 'closed'> {
    // The journal is read last, so that no copy can be ahead of it.
    const [shown, paused] = await Promise.all([this.find('in-progress'), this.find('paused')]);
    const entry = await this.journal.loadLatest();
    if (entry?.phase !== 'running') return 'closed';
    if (!shown || !isCopy('in-progress', shown, entry) || isCopy('paused', paused, entry)) return 'halted';
    this.known.set('in-progress', await this.refresh(shown, entry));
    return 'running';
  }

  /** Whether the only copy is the one in `in-progress/`. The queue is last, so that a resume on its way is met. */
  async areUntouched(entry: Entry): Promise<boolean> {
    const [shown, paused] = await Promise.all([this.in('in-progress', entry), this.in('paused', entry)]);
    return shown !== undefined && !paused && !(await this.in('queue', entry));
  }

  /** A TDF that was paused and resumed while it was being claimed is in the queue again, and must not run twice. */
  async dropQueuedOriginal(): Promise<void> {
    const entry = await this.journal.load();
    const queued = entry && (await this.in('queue', entry));
    if (queued && queued.size < entry.claimedBytes) await this.journal.bucket.remove(queued);
  }

  /** Brings a copy up to date, and gives it as last known. One that was moved meanwhile stays away. */
  async refresh(copy: Found, { text }: Entry): Promise<Found> {
    const etag = copy.size < text.length && (await this.journal.bucket.write(copy.key, text, copy));
    return etag ? { ...copy, etag, size: text.length, bytes: text } : copy;
  }

  private async find(folder: Folder, maxBytes?: number): Promise<Found | undefined> {
    const { bucket, run } = this.journal;
    const [key, known] = [keyIn(folder, run.name), this.known.get(folder)];
    const isExpected = folder === 'in-progress' && !known;
    const found = await (isExpected ? bucket.fetch(key, maxBytes) : bucket.find(key, { known, maxBytes }));
    this.known.set(folder, found);
    return found;
  }
}

function isCopy(folder: Folder, found: Found | undefined, { text, claimedBytes, origin }: Entry): boolean {
  if (!found || !begins(found.bytes, text)) return false;
  if (folder === 'paused' || found.size >= claimedBytes) return true;
  // Without the run's own line it is the same request made anew, which a run that has yet to begin serves too.
  return folder === 'queue' && found.size === origin.size && text.length === claimedBytes;
}
