/** Stores keep saved hosts, so every later release must open this file. Never write it anew. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { forecast } from '../../src/model/forecast/forecast.ts';
import { Host } from '../../src/model/host.ts';
import { cpuDetail, hierarchyView, recentWakeups } from '../../src/model/queries.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { fromStoredKeys, toStoredKeys } from '../../src/model/stored-keys.ts';

/** A host part-way through the 4-CPU recording, and what it answered when it was saved. */
const file = readFileSync(new URL('saved-host-v1.json.gz', import.meta.url));
const { saved, answers } = JSON.parse(gunzipSync(file).toString());

t.test('a host saved as version 1 opens with its state and what it had learned', async (t) => {
  const host = Host.load(saved);
  t.has(hierarchyView(host), answers.hierarchy);
  t.has(cpuDetail(host, 3), answers.cpu3);
  t.has(atOnce(recentWakeups(host)), answers.recent);
  const { expectedWakeups } = forecast(host, host.clock, 1000);
  t.ok(Math.abs(expectedWakeups / answers.expectedWakeups - 1) < 0.1);
  t.doesNotThrow(() => host.apply({ events: [{ type: 'wake', cpu: 3, ts: host.clock }] }));
});

t.test('a later version is refused with advice', async (t) => {
  t.throws(() => Host.load({ ...saved, version: 2 }), /Upgrade/);
});

t.test(
  'stored keys are converted both ways, and a field cannot take the key of another',
  async (t) => {
    t.strictSame(atOnce(toStoredKeys(atOnce(fromStoredKeys(saved.state)))), saved.state);
    t.strictSame(atOnce(toStoredKeys({ a: [[1, { sleepEntry: null }]] })), {
      a: [[1, { nap: null }]],
    });
    t.throws(() => atOnce(toStoredKeys({ a: { nap: 1 } })), /stored key of another field/);
  },
);
