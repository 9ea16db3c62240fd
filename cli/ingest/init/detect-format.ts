import { Formats } from '../../../lambda/ingest/records/formats';
import type { Selection } from '../../../lambda/ingest/records/formats/json-reader';
import { PROBLEMS } from '../../../lambda/ingest/records/problems';
import type { Fields, RawEvent } from '../../../lambda/ingest/records/raw-event';
import { detectTable } from './detect-table';
import { type Sample, split } from './samples';
import { findXmlEvents } from './xml-events';

/** What a sample holds, as far as can be told without a schema. */
export interface ParsedSample {
  readonly sample: Sample;
  /** Missing for plain text and binary data. */
  readonly input?: 'json' | 'xml' | 'csv' | 'tsv';
  readonly events: readonly Fields[];
  readonly headerLine?: number;
  readonly hasTitle?: boolean;
  /** Of the XML elements around the events. */
  readonly listAttributes?: readonly string[];
}

const EVERYTHING: Selection = { child: () => EVERYTHING };
const JSON_FORMATS = new Formats({ input: 'json', fields: [], restField: 'rest' }, EVERYTHING);

export function detectFormat(sample: Sample): ParsedSample {
  const found =
    sample.text === undefined ? undefined : (asJson(sample) ?? asXml(sample) ?? detectTable(sample));
  return { sample, events: [], ...found };
}

function asJson(sample: Sample): Omit<ParsedSample, 'sample'> | undefined {
  const pieces = split(sample, (emit) => JSON_FORMATS.splitter(emit));
  const events = fieldsOf(pieces);
  const broken = pieces.filter(({ content }) => content === PROBLEMS.json).length;
  const objects = pieces.filter(({ text }) => text?.startsWith('{')).length;
  // A row of numbers, or of quoted cells, would pass for JSON values with commas between them.
  const isSound =
    broken === 0 &&
    (/^\s*[[{]/.test(sample.text ?? '') || new Set(pieces.map(({ line }) => line)).size === pieces.length);
  const isJson = isSound || objects > pieces.length / 2;
  return isJson ? { input: 'json', events } : undefined;
}

function asXml(sample: Sample): Omit<ParsedSample, 'sample'> | undefined {
  if (!/^\s*<[?!\p{L}_]/u.test(sample.text ?? '')) return undefined;
  const { events, listAttributes } = findXmlEvents(sample);
  return { input: 'xml', events: fieldsOf(events), listAttributes };
}

function fieldsOf(events: readonly RawEvent[]): Fields[] {
  return events.flatMap(({ content }) => (typeof content === 'string' ? [] : [content]));
}
