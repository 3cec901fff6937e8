import { decimal } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import type { Position } from '../links.js';
import type { Mistakes } from './mistakes.js';
import { Section } from './section.js';
import type { Item } from './tree.js';

export const positionKeys = {
  latitude: { kind: decimal({ min: -90, max: 90 }), help: 'degrees north' },
  longitude: { kind: decimal({ min: -180, max: 180 }), help: 'degrees east' },
} satisfies OptionTable;

/** Takes the two keys, a list of two, or `52.37, 4.90` as a map program copies it. */
export function readPosition(item: Item | undefined, mistakes: Mistakes): Position | undefined {
  if (!item) return undefined;
  const parts =
    item.list ?? item.text?.split(/,\s+|(?<=\.\d+),/).map((text) => ({ ...item, text }));
  if (parts && parts.length !== 2) {
    mistakes.add(item, 'Expected latitude and longitude in degrees, as in [52.37, 4.9].');
    return undefined;
  }
  const map = parts?.map((part, at) => ({ ...part, name: at === 0 ? 'latitude' : 'longitude' }));
  const keys = new Section({ ...item, map: map ?? item.map }, positionKeys, mistakes);
  keys.require('latitude', '52.37');
  keys.require('longitude', '4.9');
  const [latitude, longitude] = [keys.value('latitude'), keys.value('longitude')];
  return latitude === undefined || longitude === undefined ? undefined : { latitude, longitude };
}
