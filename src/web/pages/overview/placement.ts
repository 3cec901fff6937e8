interface Site {
  position: { latitude: number; longitude: number } | null;
  /** Of its label. */
  width: number;
}

export interface Place {
  x: number;
  y: number;
}

interface Frame {
  width: number;
  height: number;
  labelHeight: number;
}

type Box = Place & { width: number };

const MOST_TRIES = 300_000;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const GAP = 4;

/** Clockwise from the top. On a circle no line passes through a third site. */
export function onCircle(count: number, frame: Frame, inset: Place): (Place & { angle: number })[] {
  const radiusY = frame.height / 2 - inset.y;
  const radiusX = Math.min(frame.width / 2 - inset.x, 1.7 * radiusY);
  return Array.from({ length: count }, (_, index) => {
    const angle = (2 * Math.PI * index) / count - (count === 2 ? Math.PI : Math.PI / 2);
    return {
      x: frame.width / 2 + radiusX * Math.cos(angle),
      y: frame.height / 2 + Math.min(radiusY, 1.7 * radiusX) * Math.sin(angle),
      angle,
    };
  });
}

/** The map is cut at the widest stretch without a site, so that the Pacific can lie in its middle. */
function westernEdge(longitudes: number[]): number {
  const sorted = longitudes.toSorted((a, b) => a - b);
  const gaps = sorted.map((east, index) => east - (sorted[index - 1] ?? Math.max(...sorted) - 360));
  return sorted[gaps.indexOf(Math.max(...gaps))] ?? 0;
}

/** Gives each label the nearest free place on a spiral. One that finds none stays where it is. */
function separate(boxes: readonly Box[], frame: Frame): Box[] {
  const placed: Box[] = [];
  const isFree = ({ x, y, width }: Box) =>
    Math.min(x, frame.width - x) > width / 2 &&
    Math.min(y, frame.height - y) > frame.labelHeight / 2 &&
    placed.every(
      (other) =>
        Math.abs(other.y - y) >= frame.labelHeight + GAP ||
        Math.abs(other.x - x) >= (other.width + width) / 2 + GAP,
    );
  const nearestFree = (box: Box) => {
    for (let step = 0; step < MOST_TRIES / boxes.length; step++) {
      const [radius, angle] = [GAP * Math.sqrt(step), GOLDEN_ANGLE * step];
      const x = box.x + 1.6 * radius * Math.cos(angle);
      const moved = { ...box, x, y: box.y + radius * Math.sin(angle) };
      if (isFree(moved)) return moved;
    }
    return box;
  };
  for (const box of boxes) placed.push(nearestFree(box));
  return placed;
}

/** North is up, and each axis fills the frame. Sites without a position get a row at the bottom. */
export function onMap(sites: readonly Site[], frame: Frame): Place[] {
  const known = sites.flatMap(({ position }) => position ?? []);
  const west = westernEdge(known.map(({ longitude }) => longitude));
  const eastOf = (longitude: number) => (longitude - west + 360) % 360;
  const breadth = Math.max(...known.map(({ longitude }) => eastOf(longitude)));
  const latitudes = known.map(({ latitude }) => latitude);
  const [north, south] = [Math.max(...latitudes), Math.min(...latitudes)];
  const unplaced = sites.filter(({ position }) => !position);
  const inset = { x: Math.max(...sites.map(({ width }) => width)), y: 1.5 * frame.labelHeight };
  const depth = frame.height - (unplaced.length > 0 ? 4 : 2) * inset.y;
  const share = (part: number, whole: number) => (whole > 0 ? part / whole : 0.5);
  const across = (part: number) => inset.x + part * (frame.width - 2 * inset.x);

  const boxes = sites.map((site) => {
    const { position, width } = site;
    if (!position) {
      const x = across(share(unplaced.indexOf(site), unplaced.length - 1));
      return { x, y: frame.height - frame.labelHeight, width };
    }
    const y = inset.y + depth * share(north - position.latitude, north - south);
    return { x: across(share(eastOf(position.longitude), breadth)), y, width };
  });
  return separate(boxes, frame);
}
