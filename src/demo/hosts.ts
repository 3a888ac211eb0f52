import type { Settings } from '../model/settings.ts';

export interface DemoHost {
  name: string;
  /** A file in `recordings/`. */
  recording: string;
  settings: Pick<Settings, 'hz' | 'labels' | 'nodes'>;
}

/** Every recording was made at this tick rate. */
const hz = 250;

/** The names and labels are made up, to give the dashboard something to sort and filter. */
export const DEMO_HOSTS: readonly DemoHost[] = [
  {
    name: 'batch-1',
    recording: '48cpu-2node.txt.gz',
    settings: { hz, nodes: ['0-23', '24-47'], labels: { role: 'batch', zone: 'west' } },
  },
  {
    name: 'db-1',
    recording: '2cpu-disk.txt.gz',
    settings: { hz, nodes: ['0-1'], labels: { role: 'db', zone: 'east' } },
  },
  {
    name: 'edge-1',
    recording: '4cpu.txt.gz',
    settings: { hz, nodes: ['0-3'], labels: { role: 'edge', zone: 'west' } },
  },
  {
    name: 'web-1',
    recording: '16cpu.txt.gz',
    settings: { hz, nodes: ['0-15'], labels: { role: 'web', zone: 'east' } },
  },
  {
    name: 'web-2',
    recording: '12cpu-2node-hotplug.txt.gz',
    settings: { hz, nodes: ['0-5', '6-11'], labels: { role: 'web', zone: 'west' } },
  },
];
