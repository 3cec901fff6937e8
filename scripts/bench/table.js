// A row is `{ figure, unit, ours, peer?: { name, value }, target? }`. The "peer" may also be another
// yardstick from the same run, such as the idle figure; its value is undefined if it is absent.

const units = {
  ns: (value) => `${(value / 1e3).toFixed(2)} µs`,
  bytes: (value) => `${(value / 1e6).toFixed(1)} MB`,
  bps: (value) => `${(value / 1e6).toFixed(1)} Mbit/s`,
  count: String,
  ms: (value) => `${value.toFixed(1)} ms`,
  perSecond: (value) => `${(value / 1e3).toFixed(0)} k/s`,
  cpuPerGB: (value) => `${value.toFixed(3)} s/GB`,
  mean: (value) => value.toFixed(1),
  percent: (value) => `${value.toFixed(1)}%`,
  ppm: (value) => `${value.toFixed(2)} ppm`,
};

const target = (text, holds) => ({ text: typeof text === 'string' ? () => text : text, holds });

export const targets = {
  atMost: (limit) =>
    target(
      (show) => (limit === 0 ? '0' : `≤ ${show(limit)}`),
      (ours) => ours <= limit,
    ),
  atLeast: (limit) =>
    target(
      (show) => `≥ ${show(limit)}`,
      (ours) => ours >= limit,
    ),
  under: (limit) =>
    target(
      (show) => `< ${show(limit)}`,
      (ours) => ours < limit,
    ),
  within: (margin) =>
    target(
      (show) => `± ${show(margin)}`,
      (ours, peer) => Math.abs(ours - peer) <= margin,
    ),
  withinPercent: (percent) =>
    target(`± ${percent}%`, (ours, peer) => Math.abs(ours / peer - 1) <= percent / 100),
  // By size, so that a negative delay is not taken for a small one.
  fractionOfPeer: (divisor) =>
    target(`≤ 1/${divisor}`, (ours, peer) => Math.abs(ours) <= peer / divisor),
  aheadOfPeer: target('ahead', (ours, peer) => ours > peer),
  timesPeer: (factor) => target(`≥ ${factor}×`, (ours, peer) => ours >= factor * peer),
  equal: target('equal', (ours, peer) => ours === peer),
};

export function verdict({ ours, peer, target }) {
  if (!target) return '';
  if (!Number.isFinite(ours)) return 'MISSED';
  if (peer && peer.value === undefined) return 'not judged';
  return target.holds(ours, peer?.value) ? 'met' : 'MISSED';
}

export function formatTable(rows) {
  const lines = [['Figure', 'Ours', 'Peer', '', 'Ratio', 'Target', ''], ...rows.map(cells)];
  const widths = lines[0].map((_, i) => Math.max(...lines.map((line) => line[i].length)));
  const pad = (cell, i) =>
    [1, 2, 4].includes(i) ? cell.padStart(widths[i]) : cell.padEnd(widths[i]);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}

function cells(row) {
  const { figure, unit, ours, peer, target } = row;
  const show = (value) => (Number.isFinite(value) ? units[unit](value) : 'unknown');
  const peerValue = peer && (peer.value === undefined ? 'absent' : show(peer.value));
  return [
    figure,
    show(ours),
    peerValue ?? '',
    peer?.name ?? '',
    formatRatio((ours ?? NaN) / peer?.value),
    target?.text(show) ?? '',
    verdict(row),
  ];
}

function formatRatio(ratio) {
  if (!Number.isFinite(ratio)) return '';
  return ratio > 0 && ratio < 0.5 ? `1/${(1 / ratio).toFixed(1)}` : ratio.toFixed(3);
}
