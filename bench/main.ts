/** `npm run bench [-- NAME...]`. Everything goes over loopback, and every run ends by itself. */
import { cpus, totalmem } from 'node:os';
import { agentMemory, agents, replicas, sampledAgents } from './agents.ts';
import { fleet } from './fleet.ts';
import { halves } from './halves.ts';
import { models } from './models.ts';
import { perfettoMemory } from './perfetto.ts';
import { largeReport } from './report.ts';
import { scaling } from './scaling.ts';
import { scrape } from './scrape.ts';
import { soak } from './soak.ts';
import { stalls } from './stalls.ts';
import { ingest, queries, stores, trace } from './throughput.ts';
import { traceDatMemory, traceDatScore, traceDatSpeed } from './trace-dat.ts';

const USUAL = { ingest, queries, stores, trace, models, fleet, scaling };
const ON_REQUEST = {
  agents,
  sampledAgents,
  replicas,
  agentMemory,
  scrape,
  soak,
  stalls,
  report: largeReport,
  halves,
  dat: traceDatSpeed,
  datMemory: traceDatMemory,
  datScore: traceDatScore,
  perfetto: perfettoMemory,
};
const ALL: Record<string, () => void | Promise<void>> = { ...USUAL, ...ON_REQUEST };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL);
const unknown = names.find((name) => !Object.hasOwn(ALL, name));
if (unknown) {
  console.error(`There is no benchmark ${unknown}. Choose from: ${Object.keys(ALL).join(', ')}.`);
  process.exit(1);
}

const memoryGb = Math.round(totalmem() / 2 ** 30);
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${memoryGb} GB`);
for (const name of names) {
  console.log(`\n${name}`);
  await ALL[name]?.();
}
