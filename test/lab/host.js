import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { capture } from './capture.js';
import { LabProcess, succeed } from './process.js';

const entryPoint = fileURLToPath(new URL('../../bin/pathgauge.js', import.meta.url));

export function pathgaugeArgv(args, nodeArgs = []) {
  return [process.execPath, ...nodeArgs, entryPoint, ...args];
}

/** One network namespace. `address`, `address6` and `device` are those of its first link. */
export class Host {
  address;
  address6;
  device = 'eth0';

  constructor(namespace, directory) {
    this.namespace = namespace;
    this.directory = directory;
  }

  #inside(argv) {
    return ['ip', 'netns', 'exec', this.namespace, ...argv.map(String)];
  }

  spawn(argv, { env = {}, cwd } = {}) {
    const variables = Object.entries({ XDG_STATE_HOME: this.directory, ...env });
    // Each wrapper replaces itself with the next, so the process id is the program's own.
    const wrapped = ['env', ...variables.map(([key, value]) => `${key}=${value}`), ...argv];
    return new LabProcess(this.#inside(wrapped), { name: argv.join(' '), cwd });
  }

  run(argv, options = {}) {
    const child = this.spawn(argv, options);
    child.stdin.end(options.input);
    return child.finish(options);
  }

  /** Runs a set-up command that has to succeed, and gives its standard output. */
  must(argv, input) {
    return succeed(this.#inside(argv), input);
  }

  /** Starts the text of an ES module under Node. */
  spawnNode(source, options) {
    return this.spawn([process.execPath, '--input-type=module', '-e', source], options);
  }

  spawnPathgauge(args, options = {}) {
    return this.spawn(pathgaugeArgv(args, options.nodeArgs), options);
  }

  async pathgauge(args, options = {}) {
    const child = this.spawnPathgauge(args, options);
    child.stdin.end(options.input);
    return { ...(await child.finish(options)), records: child.records };
  }

  async serve(args = [], options = {}) {
    const server = this.spawnPathgauge(['serve', ...args], options);
    await server.waitFor(/\bready/i, { stream: 'stderr' });
    return server;
  }

  /** Waits until a server that prints nothing has bound its port. */
  async waitForPort(server, port, protocol = 'tcp') {
    const deadline = performance.now() + 30_000;
    while ((await this.must(['ss', '-Hln', `--${protocol}`, `sport = :${port}`])) === '') {
      if (!server.running || performance.now() > deadline) {
        throw server.failure(`did not bind ${port}/${protocol}`);
      }
      await sleep(20);
    }
  }

  /** Runs `ip` commands, each given without the leading `ip`. */
  ip(...commands) {
    return succeed(['ip', '-n', this.namespace, '-batch', '-'], `${commands.join('\n')}\n`);
  }

  sysctl(settings) {
    const writes = Object.entries(settings).map(
      ([key, value]) => `echo '${value}' > /proc/sys/${key.replaceAll('.', '/')}`,
    );
    return this.must(['sh', '-ec', writes.join('\n')]);
  }

  /** Gives a device the addresses 10.77.SUBNET.NUMBER and fd77:SUBNET::NUMBER, and raises it. */
  async attach(device, subnet, number) {
    const address = `10.77.${subnet}.${number}`;
    const address6 = subnet === 0 ? `fd77::${number}` : `fd77:${subnet}::${number}`;
    this.address ??= address;
    this.address6 ??= address6;
    await this.ip(
      `address add ${address}/24 dev ${device}`,
      `address add ${address6}/64 dev ${device} nodad`,
      `link set ${device} up`,
    );
    return { address, address6 };
  }

  /** Replaces the names that resolve here, running processes included: `{ name: address(es) }`. */
  setNames(names) {
    const lines = Object.entries({ localhost: ['127.0.0.1', '::1'], ...names }).flatMap(
      ([name, addresses]) => [addresses].flat().map((address) => `${address} ${name}\n`),
    );
    writeFileSync(`/etc/netns/${this.namespace}/hosts`, lines.join(''));
  }

  nft(ruleset) {
    return this.must(['nft', '-f', '-'], `${ruleset}\n`);
  }

  /** Adds one nftables rule, such as `udp dport 8760-9960 drop`, and gives its undoing. */
  async filter(rule, hook = 'input') {
    const table = `inet lab${Math.random().toString(36).slice(2)}`;
    await this.nft(
      `table ${table} {\nchain only {\ntype filter hook ${hook} priority 0\n${rule}\n}\n}`,
    );
    return () => this.nft(`delete table ${table}`);
  }

  /** Shapes what leaves a device. The sizes and the rate are in tc's units. */
  async tbf({ rate, burst = '16kb', limit = '128kb', device = this.device }) {
    const root = ['dev', device, 'root'];
    const shape = ['rate', rate, 'burst', burst, 'limit', limit];
    await this.must(['tc', 'qdisc', 'replace', ...root, 'tbf', ...shape]);
    return {
      stats: async () => {
        const shown = await this.must(['tc', '-s', '-j', 'qdisc', 'show', ...root]);
        const [{ bytes, packets, drops }] = JSON.parse(shown);
        return { bytes, packets, drops };
      },
      remove: () => this.must(['tc', 'qdisc', 'delete', ...root]),
    };
  }

  capture(filter, options) {
    return capture(this, filter, options);
  }
}
