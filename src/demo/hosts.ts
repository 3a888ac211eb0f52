import type { Settings } from '../model/settings.ts';

export interface DemoHost {
  name: string;
  /** A file in `recordings/`. */
  recording: string;
  settings: Pick<Settings, 'hz' | 'labels' | 'nodes'>;
}

/** Every recording was made at this tick rate. */
const hz = 250;

/**
 * The names, roles and zones are made up, to give the dashboard something to sort and filter. The
 * label `load` says whether real programs ran.
 */
export const DEMO_HOSTS: readonly DemoHost[] = [
  // No recording of real programs has two nodes, or a hierarchy of more than one group.
  {
    name: 'batch-1',
    recording: '48cpu-2node.txt.gz',
    settings: {
      hz,
      nodes: ['0-23', '24-47'],
      labels: { role: 'batch', zone: 'west', load: 'synthetic' },
    },
  },
  {
    name: 'db-1',
    recording: 'programs/kvm-database.txt.gz',
    settings: { hz, nodes: ['0-1'], labels: { role: 'db', zone: 'east', load: 'real' } },
  },
  {
    name: 'desktop-1',
    recording: 'programs/kvm-browser.txt.gz',
    settings: { hz, nodes: ['0-1'], labels: { role: 'desktop', zone: 'east', load: 'real' } },
  },
  {
    name: 'edge-1',
    recording: 'programs/kvm-web.txt.gz',
    settings: { hz, nodes: ['0-1'], labels: { role: 'edge', zone: 'west', load: 'real' } },
  },
  {
    name: 'spare-1',
    recording: 'programs/qemu-6.12-idle.txt.gz',
    settings: { hz, nodes: ['0-7'], labels: { role: 'spare', zone: 'west', load: 'real' } },
  },
  {
    name: 'web-1',
    recording: 'programs/qemu-6.12-load.txt.gz',
    settings: { hz, nodes: ['0-7'], labels: { role: 'web', zone: 'east', load: 'real' } },
  },
  {
    name: 'web-2',
    recording: 'programs/qemu-6.1-load.txt.gz',
    settings: { hz, nodes: ['0-3'], labels: { role: 'web', zone: 'west', load: 'real' } },
  },
];
