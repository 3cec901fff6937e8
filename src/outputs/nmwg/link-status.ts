import { linkStates, type LinkFilter, type SegmentState } from '../../analysis/links/index.js';
import { quote, usageError } from '../../errors.js';
import { segmentKey, type SegmentEnd } from '../../mesh/links.js';
import type { Host } from '../../mesh/mesh.js';
import type { Source } from './archive-answer.js';
import { framed, pair, parametersTag } from './message.js';
import { tag, written, type Tag } from './write-xml.js';

export interface StatusFilter extends LinkFilter {
  /** The domain that reports. It is needed where the measured segments name several. */
  domain?: string | undefined;
}

interface Reported extends SegmentState {
  globalName: string;
  watched: boolean;
}

const LOGICAL = { type: 'logical' };

/** Degrees, minutes and seconds as in RFC 1876: `48 15 42.20 N`. */
function angle(degrees: number | undefined, positive: string, negative: string): string {
  if (degrees === undefined) return '';
  const hundredths = Math.round(Math.abs(degrees) * 360_000);
  const minutes = String(Math.floor(hundredths / 6000) % 60).padStart(2, '0');
  const seconds = ((hundredths % 6000) / 100).toFixed(2).padStart(5, '0');
  return [
    Math.floor(hundredths / 360_000),
    minutes,
    seconds,
    degrees < 0 ? negative : positive,
  ].join(' ');
}

/** The schema requires every element, so what is unknown is empty. */
function nodeTag(id: string, host: Host | undefined): Tag {
  const facts = {
    country: host?.country,
    city: host?.city,
    institution: host?.institution,
    latitude: angle(host?.position?.latitude, 'N', 'S'),
    longitude: angle(host?.position?.longitude, 'E', 'W'),
  };
  return tag('nmwgtopo3:node', { id }, [
    tag('nmwgtopo3:type', {}, 'TopologyPoint'),
    tag('nmwgtopo3:name', LOGICAL, id),
    ...Object.entries(facts).map(([name, text]) => tag(`nmwgtopo3:${name}`, {}, text ?? '')),
  ]);
}

function linkTag({ name, globalName, type, ends }: Reported): Tag {
  return tag('nmtl2:link', {}, [
    tag('nmtl2:name', LOGICAL, name),
    tag('nmtl2:globalName', LOGICAL, globalName),
    tag('nmtl2:type', {}, type),
    ...ends.map((end) =>
      tag('nmwgtopo3:node', { nodeIdRef: end.name }, [tag('nmwgtopo3:role', {}, end.role)]),
    ),
  ]);
}

function stateTag({ at, oper, admin }: Reported, nowMs: number): Tag {
  const timeValue = Math.floor((at === null ? nowMs : Date.parse(at)) / 1000);
  return tag('ifevt:datum', { timeType: 'unix', timeValue }, [
    tag('ifevt:stateOper', {}, oper),
    tag('ifevt:stateAdmin', {}, admin),
  ]);
}

async function segmentsOf({ archive, mesh, nowMs }: Source, filter: LinkFilter) {
  const links = await linkStates(archive, mesh, nowMs, filter);
  return links.flatMap(({ link, globalName, segments }) =>
    segments.map((segment, at): Reported => ({
      ...segment,
      name: segments.length > 1 ? segmentKey(link, segment.name) : link,
      globalName,
      watched: mesh?.links?.get(link)?.segments[at]?.source !== null,
    })),
  );
}

/** A document speaks for one domain. A measured segment that names none belongs to any. */
function ofDomain(all: readonly Reported[], asked: string | undefined) {
  const named = new Map(
    all.flatMap(({ domain, watched }) =>
      domain && (watched || asked !== undefined) ? [[domain.toLowerCase(), domain] as const] : [],
    ),
  );
  const choices = `Give one of ${[...named.values()].map(quote).join(', ')} as \`domain\`.`;
  if (asked === undefined && named.size > 1) {
    throw usageError(`The segments belong to several domains. ${choices}`);
  }
  if (asked !== undefined && named.size > 0 && !named.has(asked.toLowerCase())) {
    throw usageError(`No segment belongs to ${quote(asked)}. ${choices}`);
  }
  const domain = asked ?? [...named.values()][0] ?? 'Unknown';
  const segments = all.filter((each) =>
    each.domain === null ? each.watched : each.domain.toLowerCase() === domain.toLowerCase(),
  );
  return { domain, segments };
}

/** Each once. The far end of a link between domains is the neighbour's to describe. */
function pointsOf(segments: readonly Reported[], domain: string): SegmentEnd[] {
  const points = new Map<string, SegmentEnd>();
  for (const { type, ends } of segments) {
    for (const end of ends) {
      const key = end.name.toLowerCase();
      const own = type === 'NREN_Link' || key.startsWith(`${domain.toLowerCase()}-`);
      if ((own || end.host !== null) && !points.get(key)?.host) points.set(key, end);
    }
  }
  return [...points.values()];
}

/** E2EMon's document: a domain's topology points, and the present state of its segments. */
export async function linkStatusDocument(
  source: Source,
  filter: StatusFilter,
  soap?: string,
): Promise<string> {
  const { domain, segments } = ofDomain(await segmentsOf(source, filter), filter.domain);
  const subject = (id: string, of: Tag) => [tag('nmwg:subject', { id: `${id}.subject` }, [of])];
  const nodes = pointsOf(segments, domain).map(({ name, host }, at) => {
    const node = nodeTag(name, host === null ? undefined : source.mesh?.hosts.get(host));
    const id = `node.${at + 1}`;
    return written(tag('nmwg:metadata', { id }, subject(id, node)), 1);
  });
  const links = segments.map((segment, at) => {
    const id = `link.${at + 1}`;
    return pair(id, subject(id, linkTag(segment)), [stateTag(segment, source.nowMs)]);
  });
  const [start, end] = framed({
    root: 'message',
    attributes: { type: 'E2E_Link_status_information' },
    prefixes: ['nmwgtopo3', 'nmtl2', 'ifevt'],
    soap,
  });
  const parameters = written(parametersTag('messageId', { DomainName: domain }), 1);
  return [start, parameters, ...nodes, ...links, end].join('');
}
