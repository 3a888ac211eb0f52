/** The form that tries moving an irq to another CPU, on a copy of the host. */
import type { IrqDetail } from '../../../model/answers.ts';
import { connect, describeError } from '../../connection.ts';
import { fill, html, type Component } from '../../dom.ts';
import { currentRoute } from '../../route.ts';
import { choiceList, type Choice } from '../../parts/controls.ts';
import { card, note } from '../../parts/layout.ts';
import type { HostAnswers } from '../answers.ts';
import { describeWhatIf } from './what-if-result.ts';

const MAX_IRQ_CHOICES = 500;
const NAMED_CPUS = 3;

export function whatIfCard(host: string): Component<HostAnswers> {
  const [irqs, cpus] = [choiceList(), choiceList()];
  const form = html(
    'form',
    { class: 'what-if' },
    html('label', { class: 'field' }, 'Move irq', irqs.element),
    html('label', { class: 'field' }, 'to CPU', cpus.element),
    html('button', { class: 'primary' }, 'Compare'),
  );
  const purpose = note('Would the CPUs sleep more if a device’s interrupts went to another CPU?');
  const noIrqs = note('This host has reported no device interrupt to move.');
  const result = html('div', { class: 'what-if-result', role: 'status' });
  /** Numbers the requests, so that a slow answer cannot replace a later one. */
  let latest = 0;
  /** It is asked as the lanes are, so that "Before" agrees with them. */
  let now: 'live' | undefined;

  const compare = async () => {
    const request = ++latest;
    const move = { irq: Number(irqs.element.value), to: Number(cpus.element.value) };
    const { horizonMs } = currentRoute();
    const content = await connect()
      .whatIf(host, { moveIrqs: [move] }, { horizonMs, now })
      .then((answer) => describeWhatIf(move, answer))
      .catch((error: unknown) => [html('p', { class: 'bad' }, describeError(error))]);
    if (request === latest) fill(result, ...content);
  };
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void compare();
  });

  return {
    element: card('What if', note('tried on a copy of the host'), purpose, form, noIrqs, result),
    show(answers) {
      now = answers.forecast.afterMs > 0 ? 'live' : undefined;
      irqs.show(irqChoices(answers.irqs));
      // Offline CPUs stay listed, or hotplug would change the choice. The service refuses them.
      cpus.show(answers.forecast.cpus.map(({ cpu }) => ({ value: `${cpu}`, text: `${cpu}` })));
      form.hidden = irqs.element.length === 0;
      purpose.hidden = form.hidden;
      noIrqs.hidden = !form.hidden;
    },
  };
}

/** The most frequent first. Those that cannot be moved are not offered. */
function irqChoices(details: IrqDetail[]): Choice[] {
  const irqs = new Map<number, { name?: string; count: number; cpus: number[] }>();
  for (const { irq, name, cpu, count, movable } of details) {
    if (!movable) continue;
    const known = irqs.get(irq) ?? { name, count: 0, cpus: [] };
    known.count += count;
    known.cpus.push(cpu);
    irqs.set(irq, known);
  }
  return [...irqs]
    .sort(([, a], [, b]) => b.count - a.count)
    .slice(0, MAX_IRQ_CHOICES)
    .map(([irq, { name, cpus }]) => {
      const where = cpus.length > NAMED_CPUS ? `${cpus.length} CPUs` : `CPU ${cpus.join(', ')}`;
      return { value: `${irq}`, text: `${irq}${name ? ` ${name}` : ''}, on ${where}` };
    });
}
