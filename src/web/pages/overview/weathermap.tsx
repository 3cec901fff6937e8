import { useMemo, useRef } from 'preact/hooks';
import type { MeshHost, PathSummary } from '../../api/types.js';
import { shortened } from '../parts/format.js';
import { Choices, Panel } from '../parts/layout.js';
import { remInPixels, useSize, type Size } from '../parts/size.js';
import { GLYPHS, type Tone } from '../parts/state.js';
import { changedUrl, changeSettings, useChoice, useUrl } from '../shell/router.js';
import { Arrow } from './arrow.js';
import { toneOf } from './paths.js';
import { onCircle, onMap, type Place } from './placement.js';
import { chosen, siteTones } from './selection.js';

const MANY_SITES = 16;
const LONGEST_LABEL = 12;

interface Node extends Place {
  label: string;
  width: number;
  /** Where the label points away from the middle of a crowded circle. */
  angle?: number;
}

function nodesOf(
  hosts: readonly MeshHost[],
  size: Size,
  font: number,
  byPosition: boolean,
): Node[] {
  const sites = hosts.map(({ name, position }) => {
    const label = shortened(name, LONGEST_LABEL);
    return { label, position, width: font * (2.3 + 0.62 * label.length) };
  });
  const frame = { ...size, labelHeight: 1.7 * font };
  const widest = Math.max(...sites.map(({ width }) => width));
  const crowded = sites.length > MANY_SITES;
  const inset = crowded
    ? { x: widest - font, y: widest - font }
    : { x: 0.5 * widest + font, y: 1.6 * font };
  const places = byPosition ? onMap(sites, frame) : onCircle(sites.length, frame, inset);
  return sites.map((site, index) => {
    const { x = 0, y = 0, angle }: Partial<Node> = places[index] ?? {};
    return { ...site, x, y, ...(crowded && angle !== undefined && { angle }) };
  });
}

function Site({ node, state, font }: { node: Node; state: Tone | null; font: number }) {
  const { label, width, angle } = node;
  if (angle === undefined) {
    return (
      <>
        <rect x={-width / 2} y={-0.85 * font} width={width} height={1.7 * font} rx={0.45 * font} />
        <text class="inside">{state ? `${GLYPHS[state]} ${label}` : label}</text>
      </>
    );
  }
  const flipped = Math.cos(angle) < 0;
  return (
    <>
      <circle r={(state ? 0.8 : 0.45) * font} />
      {state && <text class="inside">{GLYPHS[state]}</text>}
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
  const states = useMemo(() => siteTones(paths), [paths]);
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
  const troubled = drawn.filter((path) => toneOf(path) !== 'excellent').length;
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
            const [node, state = null] = [nodeOf.get(name), states.get(name)];
            return (
              node && (
                <a
                  key={name}
                  class={`site ${state ?? 'plain'}${name === site ? ' on' : ''}`}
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
