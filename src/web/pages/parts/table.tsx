import type { ComponentChildren } from 'preact';
import { usePage } from './controls.js';

export interface Column<Row> {
  title: string;
  /** `name` heads its row, `number` is flush right, `tight` takes no spare width, `prose` most. */
  kind?: 'name' | 'number' | 'tight' | 'prose';
  head?: ComponentChildren;
  cell: (row: Row) => ComponentChildren;
}

export function Table<Row>(props: {
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  /** The setting that holds its page, where a view has two long tables. */
  paging?: string;
}) {
  const { columns } = props;
  const { rows, pager } = usePage(props.rows, props.paging);
  return (
    <>
      {' '}
      <div class="scroll">
        <table class="table">
          <thead>
            <tr>
              {columns.map(({ title, kind, head }) => (
                <th key={title} scope="col" class={kind}>
                  {head ?? title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, index) => (
              <tr key={index}>
                {columns.map(({ title, kind, cell }) =>
                  kind === 'name' ? (
                    <th key={title} scope="row" class="name">
                      {cell(row)}
                    </th>
                  ) : (
                    <td key={title} class={kind} data-title={title}>
                      {cell(row)}
                    </td>
                  ),
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {pager}
    </>
  );
}
