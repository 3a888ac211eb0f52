/** What the user should know about a file. `docs/perfetto.md` lists these warnings. */
export const PERFETTO_WARNINGS = {
  cutShort:
    'The Perfetto trace is cut short. Each CPU counts only up to its last event, and its timers ' +
    'are unknown from then on. Copy or record it again.',
  unseenHoles:
    "A CPU's bundles are out of order, so those that the cut has lost may be of any time. Rates may " +
    'be too low, and sleeps too long.',
  overwritten:
    "Perfetto's buffer was full and overwrote its oldest data, so each CPU counts only from its " +
    'first event. Raise size_kb, or set write_into_file: true.',
  discarded:
    "Perfetto's buffer was full and took no more data, so each CPU counts only up to its last " +
    'event. Raise size_kb, or set write_into_file: true.',
  dropped:
    'Perfetto dropped some of its own packets, and their time is left out. Raise size_kb, or ' +
    'lower file_write_period_ms.',
  unparsed: "Perfetto could not parse some of the kernel's pages, so their events are missing.",
  undescribed: 'Some generic events were left out, since their bundles do not describe them.',
  unknownClock:
    'Perfetto did not know the trace clock. Times and rates are right only if it counts ' +
    'nanoseconds, which counter and x86-tsc do not.',
  stepsBack:
    "A CPU's time steps back within a bundle, which the kernel never lets it. The events were " +
    'sorted, but the file may be damaged.',
  otherMachines:
    "The trace holds the events of several machines. Only one's were read: those of the machine " +
    'that recorded it, or else of the first.',
  otherTraces:
    'The file holds several traces, one after another. Only the first was read, since they need ' +
    'not share a machine or a clock. Give each by itself.',
  repeats: 'Some tracepoints were recorded by more than one data source. Each event counts once.',
  noSymbols:
    "The trace does not name its timers' functions, so the tick is taken for an ordinary timer, " +
    'and causes and forecasts are less exact. Record with symbolize_ksyms: true.',
  renumbered:
    "Perfetto numbers timers anew each time that it reads the kernel's buffers, so they were " +
    'matched by function and expiry. A cancel can be missed, so forecasts may run high. Set ' +
    'drain_period_ms to more than the length of the recording, or use trace-cmd.',
} as const;

export type PerfettoWarning = keyof typeof PERFETTO_WARNINGS;
