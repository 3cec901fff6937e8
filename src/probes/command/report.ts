import { alignedRows } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { localTitle } from '../local-parts.js';

export function reportCommand(record: ResultRecord): string {
  const title = localTitle(record, `: ${String(record.parameters.program ?? '')}`);
  if (!record.figures) return `${title}\n  not measured`;
  const rows = Object.entries(record.figures).map(
    ([name, value]) => [name, String(value ?? 'unknown')] as const,
  );
  return `${title}\n${alignedRows(rows)}`;
}
