import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Probe } from '../probes/probe.js';
import type { Command } from './command.js';
import { runProgram } from './program.js';

type Loader = () => Promise<Command | readonly Command[]>;

/**
 * Every command by its name, in the order of the help. Only the one that is called is loaded.
 * `probes` stands for all the test types, whose names are not known until they are loaded.
 */
const loaders = {
  serve: async () => (await import('./commands/serve.js')).serveCommand,
  probes: loadProbeCommands,
  clock: async () => (await import('./commands/clock.js')).clockCommand,
  keygen: async () => (await import('./commands/keygen.js')).keygenCommand,
  check: async () => (await import('./commands/check.js')).checkCommand,
  import: async () => (await import('./commands/import.js')).importCommand,
  run: async () => (await import('./commands/run.js')).runCommand,
  agent: async () => (await import('./commands/agent.js')).agentCommand,
  collector: async () => (await import('./commands/collector.js')).collectorCommand,
  status: async () => (await import('./commands/status.js')).statusCommand,
  ring: async () => (await import('./commands/ring.js')).ringCommand,
  notify: async () => (await import('./commands/notify.js')).notifyCommand,
  query: async () => (await import('./commands/query.js')).queryCommand,
  ingest: async () => (await import('./commands/ingest.js')).ingestCommand,
  links: async () => (await import('./commands/links.js')).linksCommand,
  rank: async () => (await import('./commands/rank.js')).rankCommand,
  forecast: async () => (await import('./commands/forecast.js')).forecastCommand,
  cost: async () => (await import('./commands/cost.js')).costCommand,
  diagnose: async () => (await import('./commands/diagnose.js')).diagnoseCommand,
  nagios: async () => (await import('./commands/nagios.js')).nagiosCommand,
  dashboard: async () => (await import('./commands/dashboard.js')).dashboardCommand,
  alarms: async () => (await import('./commands/alarms.js')).alarmsCommand,
  demo: async () => (await import('./commands/demo.js')).demoCommand,
  stats: async () => (await import('./commands/stats.js')).statsCommand,
  owping: async () => (await import('./commands/ping.js')).pingCommands,
  twping: async () => (await import('./commands/ping.js')).pingCommands,
  owstats: async () => (await import('./commands/owstats.js')).owstatsCommand,
  completion: async () => (await import('./commands/reference.js')).completionCommand(allCommands),
  man: async () => (await import('./commands/reference.js')).manCommand(allCommands),
} satisfies Record<string, Loader>;

/** Each heading stands over the named command and those that follow it. */
const headings: Partial<Record<string, string>> = {
  serve: 'Single tests',
  keygen: 'Running a mesh',
  query: 'Archive and analysis',
  stats: 'OWAMP files and stand-ins',
  completion: 'Help',
} satisfies Partial<Record<keyof typeof loaders, string>>;

const loaderByName = new Map<string, Loader>(Object.entries(loaders));

async function loadProbeCommands(): Promise<Command[]> {
  const [{ probes }, { probeCommand }] = await Promise.all([
    import('../probes/index.js'),
    import('./probe-command.js'),
  ]);
  return probes.map(probeCommand);
}

/** A test type's folder has its name, which spares loading all the others. */
async function loadProbeCommand(name: string): Promise<Command[]> {
  const file = /^[a-z]+$/.test(name) && new URL(`../probes/${name}/index.js`, import.meta.url);
  if (!file || !existsSync(file)) return loadProbeCommands();
  const [exported, { probeCommand }] = await Promise.all([
    import(file.href) as Promise<Partial<Record<string, Probe>>>,
    import('./probe-command.js'),
  ]);
  const probe = exported[`${name}Probe`];
  return probe ? [probeCommand(probe)] : loadProbeCommands();
}

async function load(wanted: readonly Loader[]): Promise<Command[]> {
  const loaded = await Promise.all(wanted.map((loader) => loader()));
  return [...new Set(loaded.flat())];
}

export async function allCommands(): Promise<Command[]> {
  let group = '';
  return (await load(Object.values(loaders))).map((command) => {
    group = headings[command.name] ?? group;
    return { ...command, group };
  });
}

async function find(name: string, fallback?: Loader): Promise<Command | undefined> {
  const loader = loaderByName.get(name) ?? fallback;
  return loader && (await load([loader])).find((command) => command.name === name);
}

/** `calledAs` is the path by which the program was started, which may be a link. */
export async function main(words: readonly string[], calledAs = ''): Promise<number> {
  const linked = await find(basename(calledAs));
  if (linked?.raw) return runProgram([linked], [linked.name, ...words]);
  const [name = ''] = words;
  const called = await find(name, () => loadProbeCommand(name));
  // The help, and the answer to a misspelt name, need every command.
  return runProgram(called ? [called] : await allCommands(), words);
}
