/** A machine in a folder: its tracefs, and the files of `/proc` and `/sys` that the agent reads. */
import './fake-kernel.ts';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder, type Teardown } from '../support/scratch.ts';

export const TRACEPOINTS = {
  irq: ['irq_handler_entry'],
  power: ['cpu_idle'],
  ipi: ['ipi_entry'],
  timer: ['timer', 'hrtimer'].flatMap((kind) =>
    ['start', 'cancel', 'expire_entry'].map((step) => `${kind}_${step}`),
  ),
  timer_migration: [
    ...['idle', 'new_timer_idle', 'active', 'available', 'unavailable'].map(
      (s) => `tmigr_cpu_${s}`,
    ),
    ...['tmigr_handle_remote', 'tmigr_handle_remote_cpu', 'tmigr_update_events'],
  ],
};

export function fakeMachine(t: Teardown, tracepoints: Record<string, string[]> = TRACEPOINTS) {
  const root = tempFolder(t);
  const write = (path: string, content: string | Buffer, flag = 'w') => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content, { flag });
  };
  const template = (path: string, content: string | Buffer) =>
    write(`fake-tracefs/template/${path}`, content);

  write('fake-tracefs/instances/.keep', '');
  write('proc/sys/kernel/random/boot_id', 'boot-1\n');
  ['0-1\n', '\n', '2-3\n'].forEach((cpus, node) => {
    write(`sys/devices/system/node/node${node}/cpulist`, cpus);
  });
  template('trace_pipe', '');
  template('per_cpu/cpu0/stats', 'entries: 0\nnow ts:   100.000000\n');
  for (const [subsystem, names] of Object.entries(tracepoints)) {
    for (const name of names) template(`events/${subsystem}/${name}/enable`, '0');
  }
  const read = (path: string) => readFileSync(join(root, path), 'utf8');
  return { root, tracefs: join(root, 'fake-tracefs'), write, template, read };
}

export type FakeMachine = ReturnType<typeof fakeMachine>;
