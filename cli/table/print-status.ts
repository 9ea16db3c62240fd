import type { TableStatus } from '../../lambda/table/protocol';
import { millrace } from '../support/advice';
import { counted, formatBytes, print, printable } from '../support/output';
import { wrapped } from '../support/table-layout';

const COLUMNS = 80;
const PROBLEMS_SHOWN = 20;

export function printStatus(name: string, status: TableStatus): void {
  const { metadataLocation, stopped, problems } = status;
  if (metadataLocation === undefined) {
    print(`The table ${name} is not created yet.\n${millrace('table update')} does that now.`);
    return;
  }
  const facts = {
    Table: name,
    Rows: `${status.rows}, from ${counted(status.rawFiles, 'raw file')}`,
    ...(status.deletes > 0 && {
      Deleted: `up to ${status.deletes} of those, by other engines' delete files`,
    }),
    Files: `${status.files} (${formatBytes(status.bytes)})`,
    'Repeats dropped': status.repeatsDropped,
    Behind: describeLag(status),
  };
  for (const [label, fact] of Object.entries(facts)) print(`${label.padEnd(17)}${fact}`);
  // Names stand on lines of their own, whole, so that they can be copied.
  print(`\nMetadata file:\n${printable(metadataLocation)}`);
  if (stopped !== undefined) print(`\nStopped:\n${indented(stopped)}`);
  if (problems.length > 0) printProblems(status);
}

/** What needs a person, if anything does. */
export function troubleWith({ stopped, problems, hasMoreProblems }: TableStatus): string | undefined {
  if (stopped !== undefined) return 'The table is stopped. The raw files wait, and nothing is lost.';
  if (problems.length === 0) return undefined;
  const count = `${hasMoreProblems ? 'over ' : ''}${counted(problems.length, 'file')}`;
  return `The table lacks ${count} of the raw bucket.`;
}

function describeLag({ waitingFiles, hasMoreWaiting, behindSeconds }: TableStatus): string {
  if (waitingFiles === 0) return hasMoreWaiting ? 'not known until the raw bucket is searched' : 'not at all';
  const count = `${hasMoreWaiting ? 'at least ' : ''}${counted(waitingFiles, 'raw file')}`;
  return `${formatSeconds(behindSeconds)}, with ${count} waiting`;
}

function formatSeconds(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

function printProblems({ problems, hasMoreProblems }: TableStatus): void {
  print('\nProblem files, which are tried again until they are mended or removed:');
  for (const { key, reason } of problems.slice(0, PROBLEMS_SHOWN)) {
    // A reason begins with the file's address.
    const rest = reason.replace(/^s3:\/\/[^/]+\//, '');
    print(`${printable(key)}\n${indented(rest.startsWith(key) ? rest.slice(key.length) : reason)}`);
  }
  if (problems.length > PROBLEMS_SHOWN || hasMoreProblems)
    print(`… and more. --json lists ${problems.length}.`);
}

function indented(text: string): string {
  return wrapped(`  ${printable(text).trim()}`, COLUMNS);
}
