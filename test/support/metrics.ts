/** The samples of a text in Prometheus's format, by series as it is written there. */
export function samplesOf(text: string): Map<string, number> {
  const samples = new Map<string, number>();
  for (const line of text.split('\n')) {
    if (line === '' || line.startsWith('#')) continue;
    const space = line.lastIndexOf(' ');
    const series = line.slice(0, space).replace(/^wakecast_(host_)?/, '');
    if (samples.has(series)) throw new Error(`${series} comes twice`);
    samples.set(series, Number(line.slice(space + 1)));
  }
  return samples;
}

export const IDLE_STATES = [
  { name: 'C1', targetResidencyUs: 2, exitLatencyUs: 2 },
  { name: 'C6', targetResidencyUs: 2000, exitLatencyUs: 100 },
];

/**
 * Two seconds of a CPU that an irq wakes 400 times a second, and that sleeps for 80% of the time. By
 * `IDLE_STATES`, half of its sleeps are too deep and a quarter too shallow. The tasks run in turn.
 */
export function sleeper(tasks: string[] = []) {
  const sleeps = [
    { state: 1, ns: 1e6 },
    { state: 0, ns: 3e6 },
    { state: 1, ns: 1e6 },
    { state: 1, ns: 3e6 },
  ];
  const events = [];
  for (let i = 0, ts = 5e9; i < 800; i++, ts += 5e5) {
    const { state, ns } = sleeps[i % sleeps.length];
    const task = tasks[i % tasks.length];
    events.push({ type: 'sleep', ts, state });
    ts += ns;
    events.push({ type: 'wake', ts }, { type: 'irq', ts: ts + 1000, irq: 9, name: 'eth0' });
    if (task === undefined) continue;
    events.push({ type: 'switch', ts: ts + 2000, toIdle: false, task });
    events.push({ type: 'switch', ts: ts + 4e5, toIdle: true });
  }
  return { events: events.map((event) => ({ cpu: 0, ...event })) };
}
