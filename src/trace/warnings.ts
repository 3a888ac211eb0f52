/** Everything that a reading can warn of, apart from its unreadable lines. */
export const WARNINGS = {
  noUsefulEvents:
    'The trace has none of the events that wakecast uses. Record irq:irq_handler_entry, ' +
    'power:cpu_idle and the timer events.',
  cutOff: 'The last line was left out: it has no line break, and seems to be cut off.',
  unknownHz:
    'Wheel timers are waiting for the tick rate (HZ), which the trace has not shown yet. Send ' +
    "more of the trace, or give the host's hz setting.",
  otherHz: "The host's hz setting is used, but the trace shows another tick rate. Check CONFIG_HZ.",
  misprintedFlags:
    'perf script and trace-cmd report print flags=D|P|I whatever the real flags of a wheel timer, ' +
    "so the kind of these timers is unknown. The kernel's own trace file has the real flags.",
  hiddenIds:
    'Timer ids are hidden, as in (____ptrval____), so cancelled timers cannot be recognised and ' +
    'forecasts may run high. Set the tracefs option hash-ptr to 0, or record later after boot.',
  unknownClock:
    "Some highres timers were left out: they run on another clock than the trace's, such as the " +
    'wall clock, and no hrtimer_expire_entry has shown its offset yet.',
  roundedTimes:
    'Some rows were left out because a spreadsheet has rounded their ts, as in 7.7E+11. Send the ' +
    'original file, or format the column as text.',
} as const;

export type Warning = keyof typeof WARNINGS;
