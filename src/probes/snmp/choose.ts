import { GaugeError, quote } from '../../errors.js';
import { suggestion } from '../../mesh/file/nearest.js';
import { printableLine } from '../../outputs/printable.js';
import { COLUMNS, textOf } from './if-mib.js';
import type { SnmpValues } from './index.js';
import type { DeviceSession } from './session.js';

export interface Listed {
  index: number;
  name: string;
  description: string;
}

export interface Choice {
  /** By the name that their records carry. */
  found: Map<string, Listed>;
  /** `name` is that of an interface that was chosen by it. */
  missing: { name?: string; error: GaugeError }[];
  /** Of the whole device. */
  count: number;
}

const MOST_LISTED = 10_000;

async function listInterfaces(session: DeviceSession): Promise<Listed[]> {
  const descriptions = await session.column(COLUMNS.ifDescr, MOST_LISTED);
  if (descriptions.size === 0) {
    const message = 'The device shows no interfaces. Add IF-MIB to its SNMP view.';
    throw new GaugeError('view', 'peer', message);
  }
  const names = await session.column(COLUMNS.ifName, MOST_LISTED);
  return [...descriptions].map(([index, value]) => {
    const description = textOf(value);
    return { index, description, name: textOf(names.get(index)) || description };
  });
}

function named(all: Listed[], typed: string): Listed[] {
  const fold = (text: string): string => text.toLowerCase();
  const tries = [
    all.filter(({ name }) => name === typed),
    all.filter(({ description }) => description === typed),
    all.filter(({ name, description }) => [name, description].map(fold).includes(fold(typed))),
  ];
  return tries.find((matches) => matches.length > 0) ?? [];
}

/** Looks the names up anew, as a device may have renumbered its interfaces. */
export async function chooseInterfaces(
  session: DeviceSession,
  { ifName = [], ifIndex = [], limit }: SnmpValues,
): Promise<Choice> {
  const all = await listInterfaces(session);
  const choice: Choice = { found: new Map(), missing: [], count: all.length };
  const miss = (message: string, name?: string): void => {
    choice.missing.push({ name, error: new GaugeError('interface', 'peer', message) });
  };
  for (const typed of new Set(ifName)) {
    const [match, other] = named(all, typed);
    if (match && other) {
      const some = `${match.index} and ${other.index}`;
      miss(`Interfaces ${some} are both named ${quote(typed)}. Choose by index.`, typed);
    } else if (match) choice.found.set(typed, match);
    else {
      const names = all.slice(0, limit).map(({ name }) => printableLine(name).slice(0, 64));
      const hint = suggestion(typed, names);
      miss(`The device has no interface ${quote(typed)}. ${hint}`, typed);
    }
  }
  const everything = ifName.length + ifIndex.length === 0;
  const taken = new Set(choice.found.values());
  for (const index of everything ? all.slice(0, limit).map((each) => each.index) : ifIndex) {
    const match = all.find((each) => each.index === index);
    if (!match) miss(`The device has no interface with the index ${index}.`);
    else if (!taken.has(match)) {
      const unique = match.name !== '' && named(all, match.name).length === 1;
      choice.found.set(unique ? match.name : `${match.name}#${index}`, match);
    }
  }
  return choice;
}
