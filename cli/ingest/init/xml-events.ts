import { Formats } from '../../../lambda/ingest/records/formats';
import { attributeNamesOf, readXmlToken } from '../../../lambda/ingest/records/formats/xml-tokens';
import { formatPath } from '../../../lambda/ingest/records/paths';
import type { RawEvent } from '../../../lambda/ingest/records/raw-event';
import { type Sample, split } from './samples';

/** All the elements at one depth. */
interface Level {
  readonly elements: Set<string>;
  readonly attributes: Set<string>;
  hasText: boolean;
  count: number;
}

/** The events of XML are the first elements, from the top, that are more than a list of one kind of element. */
export function findXmlEvents(sample: Sample): { events: RawEvent[]; listAttributes: string[] } {
  const levels = levelsOf(sample.text ?? '');
  const isList = ({ attributes, count }: Level, depth: number): boolean => {
    const items = levels[depth + 1];
    // A list's attributes are not stored, so only the one element around all the events may have any.
    if (attributes.size > 0 && (count > 1 || items?.count === 1)) return false;
    return (
      items?.elements.size === 1 && !items.hasText && (items.attributes.size > 0 || depth + 2 < levels.length)
    );
  };
  const depth = levels.findIndex((level, at) => !isList(level, at));
  const names = new Set([...(levels[depth]?.attributes ?? []), ...(levels[depth + 1]?.elements ?? [])]);
  const fields = [...names].map((name) => ({
    name,
    type: 'json' as const,
    path: formatPath({ inEnvelope: false, steps: [name] }),
  }));
  const formats = new Formats({ input: 'xml', fields });
  return {
    events: split(sample, (emit) => formats.splitter(emit)),
    listAttributes: levels.slice(0, depth).flatMap(({ attributes }) => [...attributes]),
  };
}

function levelsOf(text: string): Level[] {
  const levels: Level[] = [];
  const localName = (name: string): string => name.slice(name.indexOf(':') + 1);
  let depth = 0;
  let position = 0;
  for (let token = readXmlToken(text, 0); token; token = readXmlToken(text, (position += token.length))) {
    const parent = levels[depth - 1];
    if (token.kind === 'text' && parent) parent.hasText = true;
    if (token.kind === 'close') depth = Math.max(0, depth - 1);
    if (token.kind !== 'open' && token.kind !== 'empty') continue;
    const level = (levels[depth] ??= {
      elements: new Set(),
      attributes: new Set(),
      hasText: false,
      count: 0,
    });
    level.count++;
    level.elements.add(localName(token.name));
    for (const name of attributeNamesOf(token))
      if (!/^(?:xmlns\b|xsi:)/.test(name)) level.attributes.add(localName(name));
    if (token.kind === 'open') depth++;
  }
  return levels;
}
