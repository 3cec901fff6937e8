import type { ComponentChildren } from 'preact';

export interface Column<Row> {
  title: string;
  /** `name` heads its row, `number` is set flush right, and `tight` takes no spare width. */
  kind?: 'name' | 'number' | 'tight';
  head?: ComponentChildren;
  cell: (row: Row, index: number) => ComponentChildren;
}

export function Table<Row>(props: { columns: readonly Column<Row>[]; rows: readonly Row[] }) {
  const { columns, rows } = props;
  return (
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
                    {cell(row, index)}
                  </th>
                ) : (
                  <td key={title} class={kind}>
                    {cell(row, index)}
                  </td>
                ),
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
