import { printableLine } from '../../outputs/printable.js';

export interface TableColumn<Row> {
  title: string;
  /** Columns of figures are set to the right. */
  figure?: boolean;
  cell(row: Row): string | undefined;
}

/**
 * A table that is printed a page at a time. Columns fit the pages so far, and the heading comes
 * again only where one has had to grow. A column that has been empty throughout is left out.
 */
export function pagedTable<Row>(columns: readonly TableColumn<Row>[]) {
  let widths = columns.map(() => 0);
  const line = (cells: readonly string[]): string => {
    const padded = columns.flatMap(({ figure }, at) => {
      const [cell = '', width = 0] = [cells[at], widths[at]];
      return width === 0 ? [] : figure ? (cell || '-').padStart(width) : cell.padEnd(width);
    });
    return `${padded.join('  ').trimEnd()}\n`;
  };
  return (page: readonly Row[]): string[] => {
    const rows = page.map((row) => columns.map((column) => printableLine(column.cell(row) ?? '')));
    const before = widths;
    widths = columns.map(({ title }, at) => {
      const longest = Math.max(before[at] ?? 0, ...rows.map((cells) => cells[at]?.length ?? 0));
      // The last column is ragged, so that a long note moves nothing.
      return longest && Math.max(title.length, at === columns.length - 1 ? 0 : longest);
    });
    const grown = widths.some((width, at) => width !== before[at]);
    return (grown ? [columns.map(({ title }) => title), ...rows] : rows).map(line);
  };
}
