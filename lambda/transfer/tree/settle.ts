import type { Threads } from '../engine/threads';
import type { Control } from '../engine/types';
import { failureOf, isSourceChange } from '../failures';
import { describeSource, type TransferRequest } from '../tdf/request';
import { abandonObject, copyObject, type ObjectJob, requestFor } from './copy-object';
import type { Pair } from './tasks';
import type { Entry, ListedEntry, ObjectResult, Tree } from './types';

const MAX_KEY_BYTES = 1024;

/** Bounds the memory of `MAX_ADAPTIVE_THREADS` at 64 MiB. A copy inside S3 takes none. */
const MAX_ADAPTIVE_BYTES = 256 * 1024;

const KEEPS_CHANGING =
  'The source changed each time that it was read, as a log in use does. Send a snapshot of it, or wait until it is complete.';

export interface Circumstances extends ObjectJob {
  readonly control: Control & Required<Pick<Control, 'takeThread' | 'abort'>>;
  /** Bounds the objects that the engine has open, each perhaps with an upload. */
  readonly openObjects: Threads;
  readonly dryRun?: boolean;
  /** An object written since then may be this tree's own work, which a worker had no time to write down. */
  readonly ownSince?: number;
  /** It has been named in a report before. */
  readonly hasFailed: boolean;
}

/** Compares one entry with its target, and copies it if it must. Gives nothing if it was stopped. */
export async function settle(
  tree: Tree,
  { entry, target }: Pair,
  circumstances: Circumstances,
): Promise<ObjectResult | undefined> {
  const { name, dryRun } = circumstances;
  const { request, engine } = tree;
  if (!entry) return settleMissing(tree, target, circumstances);
  if ('reason' in entry) return failed(name, entry.reason);

  const { size } = entry;
  const own = requestFor(tree, name);
  const { source, destination } = own;
  // The marker of the source's own folder has no counterpart at a bucket's root.
  if (destination.key === '' && size === 0) return { name, status: 'skipped', size };
  if (destination.key === '') return failed(name, 'It would have an empty key. Give a Destination Key.');
  if (Buffer.byteLength(destination.key) > MAX_KEY_BYTES)
    return failed(name, `Its key would pass S3's limit of ${MAX_KEY_BYTES} bytes. Choose a shorter prefix.`);
  const root = request.source;
  if (root.kind === 's3' && root.bucket === destination.bucket && destination.key.startsWith(root.key))
    return failed(name, 'Its copy would land inside the Source, where it could replace an original.');
  try {
    if (source.kind === 's3') engine.options.access.checkSource(source);
    engine.options.access.checkDestination(destination);
  } catch (error) {
    return { name, status: 'failed', failure: failureOf(error) };
  }

  const status = target && (await judge(tree, entry, target, circumstances));
  if (status) return { name, status, size };
  // The engine knows best what became of an object that has a report.
  const report = circumstances.report ?? (await tree.source.reports?.reportOf(name));
  const isStored = (): Promise<boolean> | undefined => tree.source.isStored?.(entry);
  if (!report && tree.source.isStored && (await withThread(circumstances.control, isStored)))
    return { name, status: 'skipped', size };
  if (dryRun || (!report && (await copyAtOnce(tree, entry, own, circumstances))))
    return { name, status: 'copied', size };

  const close = await circumstances.openObjects.take();
  try {
    return circumstances.control.stop?.aborted
      ? undefined
      : await copyThroughEngine(tree, entry, { ...circumstances, report });
  } finally {
    close();
  }
}

async function copyThroughEngine(
  tree: Tree,
  entry: Entry,
  circumstances: Circumstances,
): Promise<ObjectResult | undefined> {
  const { name, size } = entry;
  const { request, source } = tree;
  let { report } = circumstances;
  const keepReport = async (lines: readonly string[]): Promise<void> => {
    report = lines;
    await Promise.all([circumstances.keepReport(lines), source.reports?.keep(name, lines)]);
  };
  const notes = new Set<string>();
  const onNote = (note: string): void => void notes.add(note);
  const job = { ...circumstances, keepReport, onNote, file: source.open?.(entry) };
  const outcome = await copyObject(tree, job, circumstances.control);
  if (outcome.status === 'stopped') return undefined;
  let result: ObjectResult = { name, status: 'copied', size, note: [...notes].join(' ') || undefined };
  if (outcome.status === 'failed') {
    const isGrowing = job.file && isSourceChange(outcome.failure);
    if (!isGrowing && (request.overwrite || outcome.failure.fault !== 'exists')) return { name, ...outcome };
    await abandonObject(tree, name, report).catch(() => undefined);
    result = isGrowing ? failed(name, KEEPS_CHANGING) : { name, status: 'skipped', size };
  }
  await source.reports?.forget(name);
  return result;
}

/** What an entry counts as if its target spares it the copy. */
async function judge(
  { request, source }: Tree,
  entry: Entry,
  target: ListedEntry,
  { report, ownSince = Infinity, control }: Circumstances,
): Promise<'copied' | 'skipped' | undefined> {
  // The engine knows its own upload, and whether that was completed.
  if (report) return undefined;
  const mayBeOwn = target.modified >= ownSince;
  // A source is deleted only on the engine's own proof, so a move copies it even if it looks unchanged.
  if ((mayBeOwn || request.tree?.skipUnchanged) && !request.deleteSource && target.size === entry.size) {
    const isUnchanged = await withThread(control, () => source.isUnchanged(entry, target));
    if (isUnchanged) return mayBeOwn ? 'copied' : 'skipped';
  }
  return request.overwrite ? undefined : 'skipped';
}

async function copyAtOnce(
  { source, engine }: Tree,
  entry: Entry,
  request: TransferRequest,
  { control }: Circumstances,
): Promise<boolean> {
  const copy = source.quickCopy?.(entry, request);
  if (!copy) return false;
  const isLight = request.source.kind === 's3' || entry.size <= MAX_ADAPTIVE_BYTES;
  const adaptive = isLight ? engine.adaptiveThreads : undefined;
  const takeThread = adaptive ? (): Promise<() => void> => adaptive.take() : control.takeThread;
  return withThread({ takeThread }, async () => {
    if (control.stop?.aborted) return false;
    await (adaptive ? adaptive.observe(() => copy(control.abort)) : copy(control.abort));
    return true;
  });
}

/** A question whose failure means no. */
async function withThread(
  { takeThread }: Pick<Circumstances['control'], 'takeThread'>,
  ask: () => boolean | undefined | Promise<boolean>,
): Promise<boolean> {
  const freeThread = await takeThread();
  try {
    return (await ask()) ?? false;
  } catch {
    return false;
  } finally {
    freeThread();
  }
}

/** A name that is gone is a failure once. After that there is nothing left to try. */
async function settleMissing(
  tree: Tree,
  target: ListedEntry | undefined,
  { name, report, hasFailed }: Circumstances,
): Promise<ObjectResult> {
  await abandonObject(tree, name, report).catch(() => undefined);
  if (tree.request.deleteSource && target) return { name, status: 'copied', size: target.size };
  if (hasFailed) return { name, status: 'skipped', size: 0 };
  return failed(name, `There is no such source any more: ${describeSource(tree.source.locate(name))}.`);
}

function failed(name: string, reason: string): ObjectResult {
  return { name, status: 'failed', failure: { kind: 'permanent', reason } };
}
