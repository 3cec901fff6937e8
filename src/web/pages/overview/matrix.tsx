import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { MeshHost, PathSummary } from '../../api/types.js';
import { shortened, span } from '../parts/format.js';
import { Panel, PathLink } from '../parts/layout.js';
import { remInPixels, useSize, type Size } from '../parts/size.js';
import { Badge, GLYPHS } from '../parts/state.js';
import { pathUrl } from '../shell/router.js';
import { gridOf, type Grid } from './grid.js';
import { cellOf, keepTabStop, moveFocus } from './grid-keys.js';
import {
  detailsOf,
  headlineOf,
  labelOf,
  sentenceOf,
  sidelineOf,
  toneOf,
  verdictOf,
} from './paths.js';

type Density = 'roomy' | 'snug' | 'dense';

const LONGEST_LABEL = 14;
const BEYOND_A_CELL = /^(.{47}).{2,}/su;
const SMALLEST_CELL_REM = 0.85;

/** Cells share the room that there is, and say as much as fits in them. */
function fit({ sources, destinations }: Grid, { width, height }: Size) {
  const rem = remInPixels();
  const lengthOf = (names: string[]) =>
    Math.min(LONGEST_LABEL, Math.max(...names.map(({ length }) => length)));
  const sizeAt = (density: Density) => {
    const letter = (density === 'dense' ? 0.48 : 0.72) * rem;
    const label = Math.min(0.25 * width, rem + letter * lengthOf(sources));
    const head = density === 'dense' ? rem + letter * lengthOf(destinations) : 2.2 * rem;
    const share = (room: number, count: number) =>
      Math.max(SMALLEST_CELL_REM * rem, Math.floor((4 * room) / count) / 4);
    const across = share(width - label - 1, destinations.length);
    const down = Math.min(1.2 * across, share(height - head - 1, sources.length));
    return { density, label, head, across, down };
  };
  const [roomy, snug] = [sizeAt('roomy'), sizeAt('snug')];
  if (roomy.across >= 8 * rem && roomy.down >= 5.5 * rem) return roomy;
  return snug.across >= 3.8 * rem && snug.down >= 2.6 * rem ? snug : sizeAt('dense');
}

function contentOf(path: PathSummary, density: Density) {
  const glyph = GLYPHS[toneOf(path)];
  if (density === 'dense') return glyph;
  return (
    <>
      <span>{density === 'roomy' ? `${glyph} ${labelOf(path)}` : glyph}</span>
      {path.state !== 'unknown' && <b>{headlineOf(path)}</b>}
      {density === 'roomy' && <small>{sidelineOf(path).replace(BEYOND_A_CELL, '$1…')}</small>}
    </>
  );
}

function bodyOf({ sources, destinations, cells }: Grid, density: Density) {
  // Wording the figures of thousands of sound paths would take as long as drawing them.
  const nameOf = (path: PathSummary) =>
    density === 'dense' && (path.state === 'excellent' || path.state === 'fair')
      ? verdictOf(path)
      : sentenceOf(path);
  return sources.map((source, row) => (
    <tr key={source}>
      <th scope="row" title={source}>
        {shortened(source, LONGEST_LABEL)}
      </th>
      {cells[row]?.map((path, column) => (
        <td key={destinations[column]}>
          {path ? (
            <a class={toneOf(path)} href={pathUrl(path)} tabindex={-1} aria-label={nameOf(path)}>
              {contentOf(path, density)}
            </a>
          ) : (
            <span tabindex={-1} role="img" aria-label="not measured" />
          )}
        </td>
      ))}
    </tr>
  ));
}

function Readout({ path }: { path: PathSummary | undefined }) {
  if (!path) {
    return <p class="note readout">Point at a cell, or use the arrow keys.</p>;
  }
  return (
    <p class="note readout">
      <Badge tone={toneOf(path)}>{labelOf(path)}</Badge> <PathLink path={path} /> {detailsOf(path)}
      {path.state !== 'unknown' && `, ${span(path.ageMs)} ago`}
    </p>
  );
}

export function Matrix({ hosts, paths }: { hosts: MeshHost[]; paths: PathSummary[] }) {
  const box = useRef<HTMLDivElement>(null);
  const table = useRef<HTMLTableElement>(null);
  const size = useSize(box);
  const [pointed, setPointed] = useState<[number, number]>();
  const grid = useMemo(() => gridOf(hosts, paths), [hosts, paths]);
  const sizes = size && fit(grid, size);
  const density = sizes?.density;
  const body = useMemo(() => density && <tbody>{bodyOf(grid, density)}</tbody>, [grid, density]);
  useLayoutEffect(() => {
    if (table.current) keepTabStop(table.current);
  }, [body]);

  const about = `from the row to the column${grid.partial ? '; only the sickest sites' : ''}`;
  return (
    <Panel
      class="matrix-panel"
      title="Paths now"
      about={density === 'dense' ? about : `${about}; p95 queueing delay, or loss`}
    >
      <div class="scroll matrix-box" ref={box}>
        {sizes && (
          <table
            ref={table}
            class={`matrix ${sizes.density}`}
            role="grid"
            aria-label="State of each path"
            style={{
              '--label': `${sizes.label}px`,
              '--head': `${sizes.head}px`,
              '--across': `${sizes.across}px`,
              '--down': `${sizes.down}px`,
            }}
            onKeyDown={(event) => {
              moveFocus(event, event.currentTarget);
            }}
            onFocusIn={(event) => {
              keepTabStop(event.currentTarget, event.target as HTMLElement);
              setPointed(cellOf(event));
            }}
            onPointerOver={(event) => {
              setPointed((old) => cellOf(event) ?? old);
            }}
          >
            <thead>
              <tr>
                <td />
                {grid.destinations.map((name, column) => (
                  <th
                    key={name}
                    scope="col"
                    title={name}
                    class={column === pointed?.[1] ? 'on' : ''}
                  >
                    {shortened(name, LONGEST_LABEL)}
                  </th>
                ))}
              </tr>
            </thead>
            {body}
          </table>
        )}
      </div>
      <Readout path={pointed && grid.cells[pointed[0]]?.[pointed[1]]} />
    </Panel>
  );
}
