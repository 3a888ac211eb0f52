/** Puts every kind of query to a build, about the bundled recordings. */
import { recording } from '../support/app.ts';
import type { Build, Call } from './build.ts';

/** Each recording, with its NUMA nodes. */
export const RECORDINGS = {
  '2cpu-disk': null,
  '4cpu': null,
  '12cpu-2node-hotplug': ['0-5', '6-11'],
  '16cpu': null,
  '48cpu-2node': ['0-23', '24-47'],
};

const MODELS = ['adaptive', 'kernel'];
const LATER_NS = 30_000_000n;

/** A recording as `count` pieces of whole lines. */
export function piecesOf(name: string, count: number): string[] {
  const lines = recording(name).split(/^/m);
  const size = Math.ceil(lines.length / count);
  return Array.from({ length: count }, (_, i) => lines.slice(i * size, (i + 1) * size).join(''));
}

/** By request: every route that reads one host, with each model and each kind of what-if. */
export async function askHost(call: Call, host: string) {
  const answers = {};
  const ask = async (path: string, body?) => {
    const request = body ? `POST ${path} ${JSON.stringify(body)}` : `GET ${path}`;
    return (answers[request] = await call(body ? 'POST' : 'GET', `/v1/hosts/${host}${path}`, body));
  };
  const { now, cpus } = await ask('');
  const later = BigInt(now) + LATER_NS;
  for (const model of MODELS) {
    for (const path of ['/next-event', '/cpus/1/next-event', '/irqs']) {
      await ask(`${path}?model=${model}`);
      await ask(`${path}?model=${model}&now=${later}`);
    }
  }
  for (let cpu = 0; cpu < cpus; cpu++) await ask(`/cpus/${cpu}`);
  await ask('/hierarchy');
  await ask('/wakeups');
  for (const query of ['', '?horizonMs=10', '?horizonMs=10000', `?now=${later}`]) {
    await ask(`/forecast${query}`);
  }
  const { irqs } = await ask('/irqs');
  await ask('/forecast', { moveIrqs: irqs.slice(0, 2).map(({ irq }) => ({ irq, to: 0 })) });
  await ask('/forecast', { offline: [0] });
  await ask('/forecast', { busy: [1] });
  await ask('/forecast', { timerModel: 'local' });
  return answers;
}

export async function askFleet(call: Call) {
  const urls = ['/v1/hosts', '/v1/fleet/forecast', '/v1/fleet/forecast?horizonMs=60&groupBy=nodes'];
  const answers = {};
  for (const url of urls) answers[url] = await call('GET', url);
  return answers;
}

/** The service's receipts and answers after each third of each recording. */
export async function serviceAnswers({ start }: Build) {
  const { app, call } = await start();
  const answers = {};
  for (const [host, nodes] of Object.entries(RECORDINGS)) {
    await call('PUT', `/v1/hosts/${host}`, { nodes, labels: { nodes: `${nodes?.length ?? 1}` } });
    for (const [i, piece] of piecesOf(host, 3).entries()) {
      const receipt = await call('POST', `/v1/hosts/${host}/trace`, piece);
      answers[`${host}, third ${i + 1}`] = { receipt, ...(await askHost(call, host)) };
    }
  }
  answers['fleet'] = await askFleet(call);
  await app.close();
  return answers;
}

/** What `score` and `send` print. */
export async function commandAnswers({ start, command }: Build) {
  const fileOf = (name: string) => `recordings/${name}.txt.gz`;
  const files = Object.keys(RECORDINGS).map(fileOf);
  const { app } = await start();
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  try {
    return {
      score: JSON.parse(await command('score', '--json', ...files)),
      send: await command('send', '--url', url, fileOf('2cpu-disk')),
      sendJson: JSON.parse(await command('send', '--url', url, '--json', fileOf('4cpu'))),
    };
  } finally {
    await app.close();
  }
}
