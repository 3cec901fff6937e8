import { useMemo, useRef } from 'preact/hooks';
import type { MeshHost, PathSummary } from '../../api/types.js';
import { count, plural, shortened } from '../parts/format.js';
import { Choices, Panel } from '../parts/layout.js';
import { remInPixels, useSize, type Size } from '../parts/size.js';
import { GLYPHS, type Tone } from '../parts/state.js';
import { changedUrl, changeSettings, useChoice, useUrl } from '../shell/router.js';
import { Arrow } from './arrow.js';
import { toneOf, URGENCY } from './paths.js';
import { onCircle, onMap, type Place } from './placement.js';

/** More lines than this hide each other. */
const MOST_ARROWS = 160;
const MANY_SITES = 16;
const LONGEST_LABEL = 12;

interface Node extends Place {
  label: string;
  width: number;
  /** Where the label points away from the middle of a crowded circle. */
  angle?: number;
}

const urgencyOf = (path: PathSummary) => URGENCY.indexOf(toneOf(path));

/** Every path if they fit. Otherwise the most urgent states, as many whole ones as fit. */
function chosen(paths: readonly PathSummary[]): { drawn: PathSummary[]; about: string } {
  const sorted = paths.toSorted((a, b) => urgencyOf(a) - urgencyOf(b));
  const leftOut = sorted.at(-MOST_ARROWS - 1);
  if (!leftOut) return { drawn: sorted, about: 'each direction apart' };
  const above = sorted.filter((path) => urgencyOf(path) > urgencyOf(leftOut));
  if (above.length > 0 || urgencyOf(leftOut) === 0) {
    const which = urgencyOf(leftOut) === 0 ? 'that are not excellent' : 'that are worst';
    return {
      drawn: above,
      about: `the ${count(above.length)} of ${count(paths.length)} paths ${which}`,
    };
  }
  const alike = sorted.filter((path) => urgencyOf(path) === urgencyOf(leftOut));
  const drawn = alike.filter((_, index) => index % Math.ceil(alike.length / MOST_ARROWS) === 0);
  return { drawn, about: `${drawn.length} of ${plural(alike.length, `${toneOf(leftOut)} path`)}` };
}

/** What half of a site's paths are at least, so that one sick peer does not taint every site. */
function siteStates(paths: readonly PathSummary[]): Map<string, Tone> {
  const urgencies = new Map<string, number[]>();
  for (const path of paths) {
    for (const name of [path.source, path.destination]) {
      const own = urgencies.get(name) ?? [];
      own.push(urgencyOf(path));
      urgencies.set(name, own);
    }
  }
  const middle = (own: number[]) => own.sort((a, b) => a - b)[Math.floor(own.length / 2)] ?? 0;
  return new Map([...urgencies].map(([name, own]) => [name, URGENCY[middle(own)] ?? 'unknown']));
}

function nodesOf(
  hosts: readonly MeshHost[],
  size: Size,
  font: number,
  byPosition: boolean,
): Node[] {
  const sites = hosts.map(({ name, position }) => {
    const label = shortened(name, LONGEST_LABEL);
    return { label, position, width: font * (2.2 + 0.6 * label.length) };
  });
  const frame = { ...size, labelHeight: 1.7 * font };
  const widest = Math.max(...sites.map(({ width }) => width));
  const crowded = sites.length > MANY_SITES;
  const inset = crowded ? { x: widest, y: widest } : { x: 0.5 * widest + font, y: 1.6 * font };
  const places = byPosition ? onMap(sites, frame) : onCircle(sites.length, frame, inset);
  return sites.map((site, index) => {
    const { x = 0, y = 0, angle }: Partial<Node> = places[index] ?? {};
    return { ...site, x, y, ...(crowded && angle !== undefined && { angle }) };
  });
}

function Site({ node, state, font }: { node: Node; state: Tone; font: number }) {
  const { label, width, angle } = node;
  if (angle === undefined) {
    return (
      <>
        <rect x={-width / 2} y={-0.85 * font} width={width} height={1.7 * font} rx={0.45 * font} />
        <text class="inside">{`${GLYPHS[state]} ${label}`}</text>
      </>
    );
  }
  const flipped = Math.cos(angle) < 0;
  return (
    <>
      <circle r={0.65 * font} />
      <text class="inside">{GLYPHS[state]}</text>
      <text
        class={flipped ? 'before' : 'after'}
        x={flipped ? -font : font}
        transform={`rotate(${(angle * 180) / Math.PI + (flipped ? 180 : 0)})`}
      >
        {label}
      </text>
    </>
  );
}

export function Weathermap({ hosts, paths }: { hosts: MeshHost[]; paths: PathSummary[] }) {
  const box = useRef<HTMLDivElement>(null);
  const size = useSize(box);
  const states = useMemo(() => siteStates(paths), [paths]);
  const sites = hosts.filter(({ name }) => states.has(name));
  const placed = sites.filter(({ position }) => position).length;
  const mappable = placed >= 2 && 2 * placed >= sites.length;
  const layout = useChoice('layout', ['map', 'circle']);
  const typed = useUrl().searchParams.get('site') ?? '';
  const site = states.has(typed) ? typed : '';
  const { drawn, about } = chosen(
    site ? paths.filter(({ source, destination }) => [source, destination].includes(site)) : paths,
  );
  const rem = remInPixels();
  const font = rem * (sites.length > MANY_SITES ? 0.78 : 1.1);
  const nodes = size ? nodesOf(sites, size, font, mappable && layout === 'map') : [];
  const nodeOf = new Map(sites.map(({ name }, index) => [name, nodes[index]]));
  const troubled = drawn.filter((path) => urgencyOf(path) > 0).length;
  const caption = troubled > 30 || drawn.length > 60 ? 'none' : troubled > 12 ? 'glyph' : 'figure';

  const controls = (
    <>
      {mappable && (
        <Choices
          label="Layout"
          setting="layout"
          current={layout}
          choices={{ map: 'Map', circle: 'Circle' }}
        />
      )}
      <select
        aria-label="Site"
        value={site}
        onChange={({ currentTarget }) => {
          changeSettings({ site: currentTarget.value });
        }}
      >
        <option value="">All sites</option>
        {sites.map(({ name }) => (
          <option key={name} value={name}>
            {name}
          </option>
        ))}
      </select>
    </>
  );
  return (
    <Panel class="map-panel" title="Weathermap" about={about} controls={controls}>
      <div class={`weathermap ${caption === 'none' ? 'busy' : ''}`} ref={box}>
        <svg width={size?.width} height={size?.height} role="group" aria-label="Sites and paths">
          {drawn.map((path) => {
            const [from, to] = [nodeOf.get(path.source), nodeOf.get(path.destination)];
            const key = JSON.stringify([path.source, path.destination]);
            return (
              from && to && from !== to && <Arrow key={key} {...{ path, from, to, rem, caption }} />
            );
          })}
          {sites.map(({ name, site: place }) => {
            const [node, state = 'unknown'] = [nodeOf.get(name), states.get(name)];
            return (
              node && (
                <a
                  key={name}
                  class={`site ${state}${name === site ? ' on' : ''}`}
                  href={changedUrl({ site: name === site ? null : name })}
                  tabindex={-1}
                >
                  <title>{place ? `${name}, ${place}` : name}</title>
                  <g transform={`translate(${node.x} ${node.y})`} font-size={font}>
                    <Site node={node} state={state} font={font} />
                  </g>
                </a>
              )
            );
          })}
        </svg>
      </div>
    </Panel>
  );
}
