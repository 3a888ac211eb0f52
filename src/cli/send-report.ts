/** What `wakecast send` prints. */
import type { HostNextEventAnswer } from '../api/host-answers.ts';
import type { Expected } from '../model/answers.ts';
import { describeReading, describeWarnings } from './reading-report.ts';
import { counted, duration, grouped, percent, printable, table } from './text.ts';
import type { Reading } from './trace-file.ts';

/** What was read in one file, and what the service did with its events. */
export interface SentFile extends Reading {
  accepted: number;
  late: number;
  /** The accepted events, by type. */
  counts: Record<string, number>;
}

export function describeSent(sent: SentFile): string {
  const types = Object.entries(sent.counts)
    .sort(([, a], [, b]) => b - a)
    .map(([type, count]) => `${grouped(count)} ${type}`);
  const accepted = `  ${counted(sent.accepted, 'event')} accepted`;
  const lines = [
    describeReading(sent),
    types.length > 0 ? `${accepted}: ${types.join(', ')}` : accepted,
  ];
  if (sent.late > 0) {
    lines.push(
      `  ${counted(sent.late, 'event')} left out as older than the host's latest. ` +
        'To start afresh, give another --host or a new --boot-id.',
    );
  }
  return [...lines, ...describeWarnings(sent.warnings)].join('\n');
}

function describeCause({ cause, irq, name }: Expected): string {
  if (irq !== undefined) return `irq ${irq} ${name ?? ''}`.trim();
  return name && name !== cause ? `${cause} ${name}` : cause;
}

function describeSleep(next: Expected | null): string[] {
  return next ? [duration(next.inNs), describeCause(next)] : ['-', 'nothing expected'];
}

export function describeNextEvents({ host, now, model, cpus }: HostNextEventAnswer): string {
  const rows = cpus.map(({ cpu, busy, next, irq }) => [
    String(cpu),
    ...(busy ? ['never', '(it is busy)'] : describeSleep(next)),
    ...(irq ? [duration(irq.inNs), describeCause(irq), percent(irq.confidence, 0)] : ['-']),
  ]);
  const header = ['cpu', 'sleeps', 'until', 'next interrupt', 'from', 'confidence'];
  const title = `Next events of ${printable(host)} at ${now} ns, by the ${model} model:`;
  return `\n${title}\n${table('rrlrlr', [header, ...rows])}`;
}
