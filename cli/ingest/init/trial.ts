import { createRecordReader } from '../../../lambda/ingest/records';
import { Formats } from '../../../lambda/ingest/records/formats';
import { PROBLEMS } from '../../../lambda/ingest/records/problems';
import type { RecordSchema, Row } from '../../../lambda/ingest/schema';
import type { ParsedSample } from './detect-format';
import { split } from './samples';

/** What the consumer makes of the samples under one schema. */
export interface Trial {
  readonly rows: Row[];
  skipped: number;
  /** The places of the lines that are not JSON. */
  readonly rejected: string[];
}

/** More than this, and the samples are rather text in which some lines are JSON. */
const MAX_BROKEN_SHARE = 0.2;

/** Runs the samples through the consumer's reader. Gives the first reason why the schema will not do, if any. */
export function runTrial(schema: RecordSchema, parsed: readonly ParsedSample[]): Trial | string {
  const read = createRecordReader(schema);
  const formats = new Formats(schema);
  const trial: Trial = { rows: [], skipped: 0, rejected: [] };
  let messages = 0;
  for (const sample of parsed) {
    for (const { data, place } of recordsOf(sample, schema, formats)) {
      if (typeof data === 'string') return `${place}: ${data}`;
      const { events, skipped } = read(data);
      messages += schema.eventsPath === undefined ? events.length : 1;
      trial.skipped += skipped;
      for (const event of events) {
        if ('row' in event) trial.rows.push(event.row);
        else if (event.reasons[0] === PROBLEMS.json) trial.rejected.push(place);
        else return `${place}: ${event.reasons.join('; ')}`;
      }
    }
  }
  if (trial.rejected.length > MAX_BROKEN_SHARE * Math.max(messages, messages > 2 ? 5 : 0))
    return `${trial.rejected[0] ?? ''}: ${PROBLEMS.json}`;
  return trial.rows.length + trial.skipped > 0 ? trial : 'no event was found';
}

/** A file may be larger than any record, so each of its messages is one. In place of `data` may stand why it has none. */
function recordsOf(
  { sample, hasTitle, headerLine = 0 }: ParsedSample,
  { input }: RecordSchema,
  formats: Formats,
): { data: Buffer | string; place: string }[] {
  const { name, text = '', record } = sample;
  if (record || input === 'record') return [{ data: record ?? Buffer.from(text), place: name }];
  const firstLine = hasTitle && input !== 'lines' ? headerLine : 0;
  return split(sample, (emit) => formats.splitter(emit))
    .filter(({ line }) => line >= firstLine)
    .map(({ line, header = '', text: own, content, isJson }) => {
      const place = `${name}:${line}`;
      if (own === undefined)
        return { place, data: typeof content === 'string' ? content : PROBLEMS.unreadable };
      // Alone, an item that is an array would be a list of events.
      const isArray = isJson && typeof content !== 'string' && own.startsWith('[');
      return { place, data: Buffer.from(isArray ? `[${own}]` : header + own) };
    });
}
