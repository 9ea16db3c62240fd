import type { Table } from '../iceberg';
import type { Column, ColumnType } from '../iceberg/types';
import { sourcesOf } from '../ingest/raw/evolution';
import { columnsOf, type FieldType, UTC_TIME_COLUMN } from '../ingest/schema';
import { MillraceError } from '../shared/errors';
import type { TableSettings } from './settings';
import type { TableState } from './state';

export type Columns = Pick<TableState, 'layout' | 'fieldNames' | 'restField'>;

/** The schema asks for a change that the table cannot take. Nothing is loaded until that is mended. */
export class IncompatibleSchema extends MillraceError {}

const COLUMN_TYPES: Readonly<Record<FieldType, ColumnType>> = {
  string: 'string',
  url: 'string',
  json: 'string',
  integer: 'long',
  number: 'double',
  boolean: 'boolean',
  timestamp: 'timestamp',
};

/**
 * The columns that the settings ask for, each with the id that it has had under any earlier name. Only the time is
 * required, as any field may be younger than some of the rows.
 */
export function columnsFor({ schema, partitionBy }: TableSettings, table?: Table, before?: Columns): Columns {
  const fields = [...columnsOf(schema), { name: UTC_TIME_COLUMN, type: 'timestamp' } as const];
  const earlierNames = before?.fieldNames ?? [];
  const earlier = {
    columns: earlierNames.slice(0, -1).map((name) => ({ name })),
    restField: before?.restField,
  };
  const sources = [...sourcesOf(earlier, schema), earlierNames.length - 1];
  const ownIds = new Set(before?.layout.columns.map(({ id }) => id));
  let lastId = table?.lastColumnId ?? 0;

  const columns = fields.map((field, index): Column => {
    const [wanted, type] = [field.name.toLowerCase(), COLUMN_TYPES[field.type]];
    // A deploy that is rolled back undoes a rename without an alias, and must not cost the column.
    if (table && before && sources[index] === -1) {
      sources[index] = before.layout.columns.findIndex(
        (column, at) => !sources.includes(at) && column.type === type && wasNamed(table, column.id, wanted),
      );
    }
    const source = sources[index] ?? -1;
    const own = table?.fields.find(({ id }) => id === before?.layout.columns[source]?.id);
    const foreign = table?.fields.find(({ id, name }) => !ownIds.has(id) && name.toLowerCase() === wanted);
    const keptName = earlierNames[source]?.toLowerCase() === wanted ? own?.name : undefined;
    if (own && foreign && keptName === undefined) {
      throw new IncompatibleSchema(
        `The field ${field.name} cannot take the name of the column ${foreign.name}, which another engine added. ` +
          'Rename one of them.',
      );
    }
    const existing = own ?? foreign;
    if (existing && existing.type !== type) {
      throw new IncompatibleSchema(
        `The field ${field.name} is now ${field.type}, and Iceberg cannot change its column to ${type} from ` +
          `${JSON.stringify(existing.type)}. Change it back, or give it a new name without the old one as an alias.`,
      );
    }
    return {
      id: existing?.id ?? ++lastId,
      name: keptName ?? wanted,
      type,
      required: index === fields.length - 1,
    };
  });

  const timeColumnId = columns.at(-1)?.id ?? 0;
  const group = columns.filter((_, index) => fields[index]?.name === schema.groupField);
  return {
    layout: {
      columns,
      timeColumnId,
      partitionBy,
      sortColumnIds: [...group.map(({ id }) => id), timeColumnId],
    },
    fieldNames: fields.map(({ name }) => name),
    restField: schema.restField,
  };
}

function wasNamed({ metadata }: Table, columnId: number, wanted: string): boolean {
  return metadata.schemas.some(({ fields }) =>
    fields.some(({ id, name }) => id === columnId && name === wanted),
  );
}
