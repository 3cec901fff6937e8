const PAGE = 10;

/** Where a key leads from a cell. It may lie outside the grid. */
function targetOf(event: KeyboardEvent, row: number, column: number): [number, number] | undefined {
  const targets: Partial<Record<string, [number, number]>> = {
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    ArrowLeft: [row, column - 1],
    ArrowRight: [row, column + 1],
    PageUp: [row - PAGE, column],
    PageDown: [row + PAGE, column],
    Home: [event.ctrlKey ? 0 : row, 0],
    End: [event.ctrlKey ? Infinity : row, Infinity],
  };
  return targets[event.key];
}

/** The row and column of the cell that an event happened in, not counting the headers. */
export function cellOf({ target }: Event): [row: number, column: number] | undefined {
  const cell = target instanceof Element ? target.closest<HTMLTableCellElement>('tbody td') : null;
  return cell
    ? [(cell.parentNode as HTMLTableRowElement).sectionRowIndex, cell.cellIndex - 1]
    : undefined;
}

export function moveFocus(event: KeyboardEvent, table: HTMLTableElement): void {
  const from = cellOf(event);
  const to = from && !event.altKey && !event.metaKey && targetOf(event, ...from);
  const rows = table.tBodies[0]?.rows;
  if (!to || !rows) return;
  event.preventDefault();
  const within = (index: number, count: number) => Math.max(0, Math.min(count - 1, index));
  const cells = rows[within(to[0], rows.length)]?.querySelectorAll<HTMLElement>('td > *');
  cells?.[within(to[1], cells.length)]?.focus();
}

/**
 * The grid is one stop for Tab: the cell given, or else the last such, or the first path.
 * It is set on the elements, so that a key press does not render thousands of cells anew.
 */
export function keepTabStop(table: HTMLTableElement, wanted?: HTMLElement): void {
  const present = table.querySelector<HTMLElement>('[tabindex="0"]');
  const next = wanted ?? present ?? table.querySelector<HTMLElement>('td > a');
  if (present) present.tabIndex = -1;
  if (next) next.tabIndex = 0;
}
