import type { PresetName } from '../../../lambda/ingest/presets';
import { FieldNames } from '../../../lambda/ingest/records/field-names';
import type { RecordSchema } from '../../../lambda/ingest/schema';
import { messageOf, MillraceError, UsageError } from '../../../lambda/shared/errors';
import { parseConfig } from '../../../lib/config';
import { detectFormat, type ParsedSample } from './detect-format';
import { findLists, openEnvelopes } from './envelopes';
import { ARRIVAL, inferSchema, type Proposal, REST_FIELD } from './infer-schema';
import type { Sample } from './samples';
import { runTrial, type Trial } from './trial';

export interface Choice extends Proposal {
  /** With its preset filled in. */
  readonly resolved: RecordSchema;
  readonly trial: Trial;
  readonly notes: readonly string[];
}

interface Candidate extends Proposal {
  /** What must hold beside every event being stored. */
  readonly fits?: (trial: Trial, schema: RecordSchema) => boolean;
}

/** The columns that a source always fills, beside the required ones, which other records may have by chance. */
const SIGNATURES: Record<Exclude<PresetName, 'web' | 'any'>, readonly string[]> = {
  'cloudwatch-logs': ['messageType'],
  eventbridge: ['detailType', 'detail'],
  dynamodb: ['eventName'],
  dms: ['operation'],
  'opentelemetry-logs': [],
};

const PLAIN_LINES: Candidate = {
  schema: {
    input: 'lines',
    fields: [{ name: 'line', type: 'string', from: 'text', required: false }],
    restField: REST_FIELD,
  },
};
const NO_HEADER =
  'No header was found above any rows, so the columns go by position. Rename them as you like.';
const MAX_NAMED_PLACES = 5;

/** The most telling schema under which the consumer's own reader stores every event of the samples. */
export function chooseSchema(samples: readonly Sample[], eventsPath?: string): Choice {
  const parsed = samples.map(detectFormat);
  let obstacle: string | undefined;
  for (const { fits, ...proposal } of candidatesFor(parsed, eventsPath)) {
    const outcome = attempt(proposal, parsed);
    if (typeof outcome === 'string' || fits?.(outcome.trial, outcome.resolved) === false) {
      if (proposal.schema.preset === undefined)
        obstacle ??= typeof outcome === 'string' ? outcome : 'its header and its rows cannot be told apart';
      continue;
    }
    const isFallback = !proposal.suggestions && obstacle !== undefined;
    const notes = [
      ...(proposal.notes ?? []),
      ...(isFallback ? [`A schema with more columns would not store every event: ${obstacle ?? ''}.`] : []),
      ...notesOn(parsed, outcome.resolved, outcome.trial),
    ];
    return { ...proposal, ...outcome, notes };
  }
  if (eventsPath !== undefined)
    throw new UsageError(`--events-path does not fit the samples: ${obstacle ?? ''}`);
  throw new MillraceError(`No schema stores the samples: ${obstacle ?? 'they hold no event'}.`);
}

function attempt(
  { schema }: Proposal,
  parsed: readonly ParsedSample[],
): Pick<Choice, 'resolved' | 'trial'> | string {
  let resolved: RecordSchema;
  try {
    resolved = parseConfig(JSON.parse(JSON.stringify({ ingest: { schema } }))).ingest.schema;
  } catch (error) {
    return messageOf(error);
  }
  const trial = runTrial(resolved, parsed);
  return typeof trial === 'string' ? trial : { resolved, trial };
}

function* candidatesFor(parsed: readonly ParsedSample[], eventsPath?: string): Generator<Candidate> {
  const messages = parsed.flatMap(({ events }) => events);
  const inEnvelopes = (path: string): Candidate => {
    const around = openEnvelopes(messages, path);
    return inferSchema('json', around.events, around);
  };
  if (eventsPath !== undefined) {
    yield inEnvelopes(eventsPath);
    return;
  }

  const isText = parsed.every(({ sample }) => sample.text !== undefined);
  if (isText) yield* presets();
  const input = isText ? commonInput(parsed) : undefined;
  const { lists, eventsPath: found } = findLists(input === 'json' ? messages : []);
  if (found !== undefined) yield inEnvelopes(found);
  if (input) {
    const { notes = [], ...proposal } = inferSchema(input, messages);
    const unnamed = parsed.every(isHeaderless) ? [NO_HEADER] : [];
    const advice = lists
      .slice(0, 1)
      .map((path) => `If each item of ${path} is an event, give that as --events-path.`);
    // Otherwise a header was stored as a row, or a row was taken for a header.
    yield {
      ...proposal,
      notes: [...notes, ...unnamed, ...advice],
      fits: ({ rows }) => input === 'json' || rows.length === messages.length,
    };
  }
  if (input === 'json') yield { schema: { input, fields: [ARRIVAL], restField: REST_FIELD } };
  if (isText && !parsed.some(isDocument)) yield PLAIN_LINES;
  yield { schema: { preset: 'any' } };
}

function* presets(): Generator<Candidate> {
  for (const [preset, signature] of Object.entries(SIGNATURES)) {
    const fits: Candidate['fits'] = ({ rows }, { fields }) =>
      fields.every(
        ({ name }, column) => !signature.includes(name) || rows.every((row) => row[column] !== null),
      );
    yield { schema: { preset }, fits };
  }
  yield {
    schema: { preset: 'web', groupField: null, restField: REST_FIELD },
    // Its rest may hold another spelling of a value, but no name that deserves a column.
    fits: ({ rows }, schema) => {
      const names = new FieldNames(schema);
      const rests = rows.map((row) => JSON.parse(String(row[schema.fields.length] ?? '{}')) as object);
      return rests.every((rest) => Object.keys(rest).every((name) => names.has(name)));
    },
  };
}

/** Rows without a header go by position, which means nothing beside events that have names. */
function commonInput(parsed: readonly ParsedSample[]): RecordSchema['input'] {
  const inputs = new Set(parsed.map(({ input }) => input));
  if (inputs.has(undefined) || (parsed.some(isHeaderless) && !parsed.every(isHeaderless))) return undefined;
  return inputs.size === 1 ? parsed[0]?.input : 'auto';
}

function isHeaderless({ input, headerLine }: ParsedSample): boolean {
  return (input === 'csv' || input === 'tsv') && headerLine === undefined;
}

/** Its lines mean nothing apart. */
function isDocument({ input, sample }: ParsedSample): boolean {
  return (input === 'json' || input === 'xml') && /^\s*(?:[[{]\s*[\r\n]|<\?xml)/.test(sample.text ?? '');
}

function notesOn(parsed: readonly ParsedSample[], { input }: RecordSchema, { rejected }: Trial): string[] {
  if (input === 'lines' || input === 'record') return [];
  const notes = parsed.flatMap(({ sample: { name }, hasTitle, headerLine, listAttributes = [] }) => [
    ...(hasTitle
      ? [
          `${name} has a title above its header in line ${headerLine ?? 0}. "millrace send" skips it; from other producers it is a row.`,
        ]
      : []),
    ...(listAttributes.length > 0
      ? [`Attributes of the list around the events are not stored: ${listAttributes.join(', ')}.`]
      : []),
  ]);
  const more = rejected.length > MAX_NAMED_PLACES ? ` and ${rejected.length - MAX_NAMED_PLACES} more` : '';
  const broken = `Not valid JSON, and so kept as rejected: ${rejected.slice(0, MAX_NAMED_PLACES).join(', ')}${more}.`;
  return [...[...new Set(notes)].slice(0, MAX_NAMED_PLACES), ...(rejected.length > 0 ? [broken] : [])];
}
