import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Client } from '../../src/client/client.ts';
import { DEMO_HOSTS } from '../../src/demo/hosts.ts';
import { packagePath } from '../../src/package.ts';
import { startDemo } from '../demo/support.ts';
import { IDLE_STATES, sleeper } from '../support/metrics.ts';
import { needs } from '../support/needs.ts';
import { near } from '../support/programs.ts';
import { tempFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';

// As in `.taprc`. A file that is run alone would otherwise get 30 s.
t.setTimeout(300_000);

const shipped = (name: string) => readFileSync(packagePath(`deploy/${name}`), 'utf8');
const board = JSON.parse(shipped('grafana-board.json'));
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

t.test('the alerts fire when they should', needs('promtool', '--version'), async (t) => {
  const rules = packagePath('test/deploy/rules.yaml');
  const { status, stdout, stderr } = spawnSync('promtool', ['test', 'rules', rules]);
  t.equal(status, 0, `${stdout}${stderr}`);
});

/** With the shipped files, but at every second, and with the service as two replicas. */
async function startPrometheus(t, port: string): Promise<string> {
  const folder = tempFolder(t);
  const config = shipped('prometheus.yaml')
    .replaceAll("'127.0.0.1:8080'", `'127.0.0.1:${port}', 'localhost:${port}'`)
    .replace('scrape_interval: 30s', 'scrape_interval: 1s')
    .replace('# params:', 'params:');
  writeFileSync(join(folder, 'prometheus.yaml'), config);
  const rules = shipped('prometheus-rules.yaml').replace(/interval: \dm/g, 'interval: 1s');
  writeFileSync(join(folder, 'prometheus-rules.yaml'), rules);
  const flags = [
    '--config.file=prometheus.yaml',
    '--storage.tsdb.path=data',
    '--web.listen-address=127.0.0.1:0',
  ];
  const child = spawn('prometheus', flags, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'close');
  t.teardown(() => child.kill('SIGKILL') && ended);
  return new Promise((resolve, reject) => {
    let output = '';
    createInterface({ input: child.stderr }).on('line', (line) => {
      output += `${line}\n`;
      const address = /msg="Listening on".* address=(\S+)/.exec(line)?.[1];
      if (address) resolve(`http://${address}`);
    });
    ended.then(() => reject(new Error(`Prometheus ended:\n${output}`)), reject);
  });
}

/** Runs the board's queries as Grafana does, for one choice of its variables. */
function boardOn(url: string, chosen: Record<string, string>) {
  const variables = { label: 'host', value: '.*', __rate_interval: '1m', ...chosen };
  const filled = (text: string) =>
    text.replace(/\$(\w+)/g, (whole, name) => variables[name] ?? whole);
  const ask = async (path: string, parameters: Record<string, string>) => {
    const response = await fetch(`${url}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { status, error, data } = await response.json();
    if (status !== 'success') throw new Error(`${error} in ${JSON.stringify(parameters)}`);
    return data;
  };
  /** The latest value of each series, by its legend or else by its labels' values. */
  const run = async ({ expr, instant, legendFormat }, time: number) => {
    const query = filled(expr);
    const { result } = await (instant
      ? ask('query', { query, time: `${time}` })
      : ask('query_range', { query, start: `${time - 2}`, end: `${time}`, step: '1' }));
    return result.flatMap(({ metric, value, values }) => {
      const [at, number] = value ?? values.at(-1);
      const legend = legendFormat?.replace(/{{(\w+)}}/g, (_, name) => metric[name]);
      return at === time ? [[legend ?? Object.values(metric).join(' '), Number(number)]] : [];
    });
  };
  return {
    async panels(time: number) {
      const shown = {};
      for (const { title, targets } of board.panels.filter(({ type }) => type !== 'row')) {
        const rows = (await Promise.all(targets.map((target) => run(target, time)))).flat();
        shown[title] = Object.fromEntries(rows);
        if (Object.keys(shown[title]).length < rows.length)
          throw new Error(`${title} has a row twice`);
      }
      return shown;
    },
    async optionsOf(variable: string): Promise<string[]> {
      const { query, regex = '//' } = board.templating.list.find(({ name }) => name === variable);
      const [, match, label] = /^label_(?:names|values)\((.+?)(?:, (\w+))?\)$/.exec(filled(query));
      const options = await ask(label ? `label/${label}/values` : 'labels', { 'match[]': match });
      return options.filter((option) => new RegExp(regex.slice(1, -1)).test(option)).sort();
    },
  };
}

t.test(
  'the board shows the demo, from a real Prometheus',
  needs('prometheus', '--version'),
  async (t) => {
    const demo = await startDemo(t, '--tasks');
    const url = await startPrometheus(t, new URL(demo.url).port);
    // The demo's hosts lose no events, and have no idle states. This one's figures are known.
    const client = new Client({ url: demo.url });
    await client.configureHost('known', { idleStates: IDLE_STATES, labels: { role: 'test' } });
    await client.sendEvents('known', sleeper(['worker']));
    const hosts = [...DEMO_HOSTS.map(({ name }) => name), 'known'].sort();

    const whole = boardOn(url, { host: 'known' });
    let ts = 7e9;
    let time: number;
    const all = await eventually(async () => {
      await client.sendEvents('known', { events: [{ type: 'lost', cpu: 0, ts: ++ts, count: 1 }] });
      // All is read at one time, and only once the scrapes from before it have ended.
      time = Math.floor(Date.now() / 1000);
      await sleep(1200);
      const scraped = await fetch(
        `${url}/api/v1/query?query=count(wakecast_host_cpus)&time=${time}`,
      );
      if (Number((await scraped.json()).data.result[0].value[1]) !== 2 * hosts.length) return false;
      const shown = await whole.panels(time);
      const isFull = Object.values(shown).every((rows) => Object.keys(rows).length > 0);
      return isFull && shown['Live hosts'][''] === hosts.length && shown;
    });

    t.same(await whole.optionsOf('label'), ['host', 'label_load', 'label_role', 'label_zone']);
    t.same(await whole.optionsOf('value'), hosts);
    t.same(await whole.optionsOf('host'), hosts);
    t.has(all, { 'Silent hosts': { '': 0 }, 'Hosts left out': { '': 0 }, CPUs: { '': 1 } });
    t.same(all.Alerts, { 'WakecastEventsLost known': 1 });
    t.same(Object.keys(all['Lost events a second']), ['known']);
    t.same(all['Gaps since it booted'], { '': 1 });
    t.ok(all['Since its last batch'][''] < 60);
    for (const title of ['Most woken hosts', 'Busiest hosts', 'Wakeups a second for each CPU']) {
      t.same(Object.keys(all[title]).sort(), hosts, title);
    }
    near(t, all['Most woken hosts'].known, 400, 0.01);
    near(t, all['Busiest hosts'].known, 0.2, 0.02);
    near(t, all['Its wakeups a second, by cause'].irq, 400, 0.01);
    near(t, all['Measured and expected wakeups a second'].measured, 400, 0.01);
    near(t, all['Measured and expected wakeups a second'].expected, 400, 0.1);
    near(t, all["Its tasks' wakeups a second"]['worker ran'], 400, 0.01);
    near(t, all['Time asleep, and time watched'].asleep, 0.8, 0.01);
    near(t, all['Time asleep, and time watched'].watched, 1, 0.01);
    near(t, all['Sleeps in the wrong idle state']['too deep'], 0.5, 0.01);
    near(t, all['Sleeps in the wrong idle state']['too shallow'], 0.25, 0.01);
    t.ok(Object.values(all['Wakeups a second that tasks caused']).some((rate) => rate > 10));

    // The demo's rates vary from second to second, but far less than counting each replica would add.
    const reports = await Promise.all(hosts.map((host) => client.report(host)));
    const total = sum(reports.map(({ perSecond }) => perSecond.mean));
    near(t, all['Wakeups a second'][''], total, 0.3);
    near(t, sum(Object.values(all['Wakeups a second, by cause'])), total, 0.3);

    const byRole = (value: string) => boardOn(url, { label: 'label_role', value, host: 'web-1' });
    t.same(await byRole('(web|db)').optionsOf('host'), ['db-1', 'web-1', 'web-2']);
    t.has(await byRole('web').optionsOf('value'), ['batch', 'db']);
    const web = await byRole('web').panels(time);
    t.has(web, { 'Live hosts': { '': 2 }, CPUs: { '': 8 } });
    t.same(web.Alerts, {});
    t.ok(Object.keys(web["Its tasks' wakeups a second"]).includes('nginx ran'));
    const alone = await byRole('test').panels(time);
    near(t, alone['Wakeups a second'][''], 400, 0.01, 'two replicas count once:');
    near(t, alone['Wakeups a second, by cause'].irq, 400, 0.01);
  },
);
