import { expect, it } from 'vitest';
import { Roster } from '../../../src/archive/collector/roster.js';

function rosterOf(names) {
  const lines = [];
  const note = (_, line) => lines.push(line);
  let nowS = 0;
  const patience = { quietAfter: 120e9, cronQuietAfter: 7200e9 };
  const roster = new Roster(patience, { info: note, warn: note }, () => BigInt(nowS * 1e9));
  roster.expect(names);
  const at = (seconds) => {
    nowS = seconds;
    roster.review();
    return roster.states().map(({ state }) => state);
  };
  return { roster, at, lines };
}

const visit = { address: '10.77.0.1', passing: false, backlog: 0 };

it('tells once of an agent that goes quiet, never comes or is back, and waits for cron', () => {
  const { roster, at, lines } = rosterOf(['ams', 'cron', 'never']);
  roster.heard('ams', visit);
  roster.heard('cron', { ...visit, passing: true });
  expect(at(119)).toEqual(['ok', 'ok', 'unknown']);
  expect(at(121)).toEqual(['quiet', 'ok', 'quiet']);
  expect(at(7201)).toEqual(['quiet', 'quiet', 'quiet']);
  roster.heard('ams', visit);
  roster.expect(['ams', 'never', 'added']);
  expect(at(7202)).toEqual(['ok', 'quiet', 'unknown']);
  expect(lines.slice(2)).toEqual([
    expect.stringMatching(/ams has been quiet since 20/),
    expect.stringMatching(/never has never called/),
    expect.stringMatching(/cron has been quiet/),
    'Agent ams is back.',
  ]);
});

it('counts a call to another collector of the same archive', async () => {
  const notes = [];
  const archive = { agents: async () => notes, noteAgent: async (note) => notes.push(note) };
  const [one, other] = [rosterOf(['ams']), rosterOf(['ams'])];
  expect(other.at(500)).toEqual(['quiet']);
  one.roster.heard('ams', visit);
  await one.roster.share(archive);
  await other.roster.share(archive);
  expect(other.at(501)).toEqual(['ok']);
});
