import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { AgentClient } from '../../src/agent/agent-client.ts';
import { Log } from '../../src/agent/log.ts';
import { LossLog } from '../../src/agent/loss-log.ts';
import { readUnmovableIrqs } from '../../src/agent/machine.ts';
import { BatchSender, type SenderOptions } from '../../src/agent/sender.ts';
import type { IrqsAnswer } from '../../src/api/host-answers.ts';
import { startApp } from '../support/app.ts';
import { irq } from '../model/support.ts';
import { fakeMachine } from './machine.ts';

function senderTo(client: SenderOptions['client'], unmovableIrqs: () => number[]) {
  const log = new Log(() => {});
  return new BatchSender({
    ...{ client, unmovableIrqs, bootId: 'b', cpus: [0], settings: { hz: 250 } },
    ...{ startedAt: { s: 0, ns: 0 }, backlog: { events: 100, bytes: 2 ** 20 } },
    ...{ log, losses: new LossLog(log) },
  });
}

t.test('an irq whose smp_affinity is read-only is shown as one that cannot move', async (t) => {
  const { root, write } = fakeMachine(t);
  t.same(readUnmovableIrqs(root), [], 'with no /proc/irq');
  for (const file of ['35/smp_affinity', '36/smp_affinity', '37/node'])
    write(`proc/irq/${file}`, '1');
  chmodSync(join(root, 'proc/irq/36/smp_affinity'), 0o444);

  const url = await (await startApp(t)).listen();
  const sender = senderTo(new AgentClient({ url, host: 'h' }), () => readUnmovableIrqs(root));
  sender.add({ events: [irq(1, 0, 11, 'timer'), irq(2, 0, 35), irq(3, 0, 36), irq(4, 0, 37)] });
  await sender.flush();
  const { irqs } = (await (await fetch(new URL('/v1/hosts/h/irqs', url))).json()) as IrqsAnswer;
  t.same(
    irqs.filter(({ movable }) => movable).map(({ irq }) => irq),
    [35, 37],
  );
});

t.test('the setting is sent only to a service that has it, and only if it is news', async (t) => {
  const sentTo = async (answer: object, found: number[]) => {
    const bodies: object[] = [];
    const configureHost = async (body: object) => (bodies.push(body), answer);
    await senderTo({ configureHost } as unknown as SenderOptions['client'], () => found).flush();
    return bodies.slice(1);
  };
  t.same(await sentTo({}, [36]), []);
  t.same(await sentTo({ unmovableIrqs: [36] }, [36]), []);
  t.same(await sentTo({ unmovableIrqs: [36] }, []), []);
  t.same(await sentTo({ unmovableIrqs: [] }, [36]), [{ unmovableIrqs: [36] }]);
});
