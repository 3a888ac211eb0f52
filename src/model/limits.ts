/** The bounds of one host. Each is well above real use, and `docs/limits.md` lists them all. */
export const HOST_LIMITS = {
  /** CPU numbers run from 0 to one below this. */
  cpus: 8192,
  irqNumber: 0xffff_ffff,
  /** Distinct (cpu, irq) pairs. */
  irqs: 65_536,
  irqsPerCpu: 1024,
  pendingTimers: 262_144,
  eventsPerBatch: 500_000,
  /** Characters in a name, a timer id, a boot id, or a label's key or value. */
  nameLength: 256,
  /** Characters in a task's name. The kernel's own limit is 15 bytes. */
  taskNameLength: 64,
  /** For one CPU. The kernel's own limit is 10. */
  idleStates: 16,
  /** Entries in the `idleStates` setting, over all its CPU lists. */
  idleStateEntries: 1024,
  labels: 64,
  /** The kernel's own limit is 2^22. */
  pid: 0x7fff_ffff,
  hz: 10_000,
  horizonMs: 10_000,
  /** An hour. */
  afterMs: 3_600_000,
  /** Timer expiries, ticks and the like that one forecast simulates before it extrapolates. */
  forecastSteps: 20_000,
} as const;

export const DEFAULT_HORIZON_MS = 250;

/** A well-formed request that would take a host past one of its limits. Nothing was changed. */
export class LimitError extends Error {
  override name = 'LimitError';
}

/** A request that makes no sense for this host. `pointer` is the JSON pointer of the field. */
export class InputError extends Error {
  override name = 'InputError';
  readonly pointer: string;

  constructor(pointer: string, message: string) {
    super(message);
    this.pointer = pointer;
  }
}
