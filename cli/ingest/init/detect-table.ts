import { cellsOf, literalCellsOf, swallowsRows } from '../../../lambda/ingest/records/formats/cells';
import { type Line, LineSplitter } from '../../../lambda/ingest/records/formats/line-splitter';
import { SEPARATOR_LINE, unnamedColumn } from '../../../lambda/ingest/records/formats/table';
import type { Fields } from '../../../lambda/ingest/records/raw-event';
import { type Sample, split } from './samples';

/** A sample that was found to be delimited. */
export interface ParsedTable {
  readonly input: 'csv' | 'tsv';
  readonly events: readonly Fields[];
  /** The line of its header, counted from 1. */
  readonly headerLine?: number;
  readonly hasTitle: boolean;
}

interface Row {
  readonly line: number;
  readonly text: string;
  readonly cells: readonly string[];
  /** With the empty cells at its end. */
  readonly width: number;
}

const SEPARATORS = ['\t', ',', ';', '|'];
const MAX_TITLE_LINES = 20;
const MAX_WORDS_IN_NAME = 8;
const LIKE_VALUE = /^[-+$€£]?[\d.,]+%?$|^\[?\d+[-/.:]\w+[-/.:]\d|\d\d:\d\d:\d\d|^https?:\/\/|^\S+@\S+\.\w+$/;

/** Reads a sample under the separator that makes the widest table of it, if any makes one. */
export function detectTable(sample: Sample): ParsedTable | undefined {
  const tables = SEPARATORS.filter((separator) => sample.text?.includes(separator)).flatMap(
    (separator) => tableOf(sample, separator) ?? [],
  );
  const score = ({ headerLine, events }: ParsedTable): number =>
    (headerLine === undefined ? 0 : 1e6) +
    (events[0]?.separator === '\t' ? 1e3 : 0) +
    (events[0]?.names.length ?? 0);
  return tables.sort((a, b) => score(b) - score(a))[0];
}

function tableOf(sample: Sample, separator: string): ParsedTable | undefined {
  const quoted = rowsOf(sample, separator, true);
  const input = separator !== '\t' || (quoted && usesQuoting(quoted)) ? 'csv' : 'tsv';
  const rows = input === 'csv' ? quoted : rowsOf(sample, separator, false);
  if (!rows) return undefined;

  const at = headerIndexOf(rows);
  const header = rows[at];
  const body = rows.slice(at + 1).filter(({ text }) => text !== header?.text);
  if (body.filter(({ width }) => width > 1).length < 0.8 * body.length) return undefined;
  if (!header && (body.length === 0 || (separator !== '\t' && !areRegular(body)))) return undefined;

  const events = body.map(({ cells }) => ({
    names: Array.from(
      { length: Math.max(cells.length, header?.cells.length ?? 0) },
      (_, position) => header?.cells[position] || unnamedColumn(position),
    ),
    values: cells.map((cell) => cell || null),
    separator,
  }));
  return { input, events, headerLine: header?.line, hasTitle: at > 0 };
}

/** Gives `undefined` if a quote is out of place. */
function rowsOf(sample: Sample, separator: string, hasQuoting: boolean): Row[] | undefined {
  const lines = split<Line>(
    sample,
    (read) =>
      new LineSplitter({ separators: separator, mayContinue: () => hasQuoting, read, end: () => undefined }),
  );
  const rows: Row[] = [];
  for (const { number: line, text } of lines) {
    if (text === undefined) return undefined;
    if (text.trim() === '' || text === '\x1a' || SEPARATOR_LINE.test(text)) continue;
    const read = hasQuoting ? cellsOf : literalCellsOf;
    const cells = read(text, separator);
    if (!cells) return undefined;
    if (cells.length > 0)
      rows.push({ line, text, cells, width: (read(`${text}${separator}.`, separator)?.length ?? 1) - 1 });
  }
  return rows;
}

/** Between tabs a quote is taken as data, which loses nothing, unless it does what only quoting does. */
function usesQuoting(rows: readonly Row[]): boolean {
  if (rows.some(({ text, cells }) => swallowsRows(text, cells, '\t'))) return false;
  return (
    rows.some(({ cells }) => cells.some((cell) => /[\t\r\n]/.test(cell))) ||
    rows.some(({ text }) => /(?:^|\t)"[^\t]*""/.test(text)) ||
    rows.every(({ text }) => text.startsWith('"'))
  );
}

/** The first row that is about as full as the table, if it holds names. What stands above it is a title. */
function headerIndexOf(rows: readonly Row[]): number {
  const top = rows.slice(0, 2 * MAX_TITLE_LINES);
  const lengths = top.slice(top.length >> 1).map(({ cells }) => cells.length);
  const usual = lengths.sort((a, b) => a - b)[(lengths.length - 1) >> 1] ?? 0;
  const isHeader = ({ cells, text }: Row): boolean =>
    areNames(cells) &&
    !top.some(
      (other) => other.text !== text && cells.some((cell, at) => cell !== '' && other.cells[at] === cell),
    );
  const first = top.findIndex(({ cells }) => cells.length >= Math.max(2, usual));
  const fits = (row?: Row): boolean => row !== undefined && row !== rows.at(-1) && isHeader(row);
  if (first <= MAX_TITLE_LINES && fits(top[first])) return first;
  return fits(top[0]) ? 0 : -1;
}

function areNames(cells: readonly string[]): boolean {
  const values = cells.filter((cell) => LIKE_VALUE.test(cell));
  const areYears =
    values.length > 1 &&
    values.every((cell, at) => /^(19|20)\d\d$/.test(cell) && +cell === Number(values[0]) + at);
  return (
    cells.filter(Boolean).length > 1 &&
    (values.length === 0 || areYears) &&
    cells.every((cell) => cell.split(' ').length <= MAX_WORDS_IN_NAME)
  );
}

/** Prose and logs have commas too, but not the same number in each line, and with words around them. */
function areRegular(rows: readonly Row[]): boolean {
  const width = rows[0]?.width ?? 0;
  const isTerse = ({ text }: Row): boolean => (width > 2 ? !/[,;] /.test(text) : !text.includes(' '));
  return rows.filter((row) => row.width === width && isTerse(row)).length >= rows.length / 2;
}
