import type { Accuracy, BatchResult, DataQuality } from './answers.ts';
import { applyBatch } from './apply/apply-batch.ts';
import { checkBatch, checkDecoded } from './apply/check-batch.ts';
import { checkedSettings } from './check-settings.ts';
import { sizeOf } from './columns.ts';
import { parseNodes } from './cpu-list.ts';
import type { Batch } from './events.ts';
import { HostState, type SavedState } from './host-state.ts';
import { IdleStateTable } from './idle-states.ts';
import { admitBatch, type Admitted } from './quality/admit-batch.ts';
import { Identity, type SavedIdentity } from './quality/identity.ts';
import { qualityOf } from './quality/quality.ts';
import { WARNINGS } from './quality/warnings.ts';
import { REPORT_SPANS, type ReportSpan } from './report/constants.ts';
import { InputError } from './limits.ts';
import {
  DEFAULT_SETTINGS,
  type Settings,
  type SettingsChange,
  type TIMER_MODEL_SOURCES,
  type TimerModel,
} from './settings.ts';
import { type Sliced, atOnce } from './sliced.ts';
import { fromStoredKeys, toStoredKeys } from './stored-keys.ts';
import type { Time } from './time.ts';
import { tickPeriodNs } from './timers/tick.ts';
import { inferredModel } from './timers/timer-model.ts';

/**
 * Plain JSON, which every later release must open. A field may be added if `load` can do without
 * it. Any other change needs a new `version`, and `load` must convert the earlier ones.
 */
export interface SavedHost {
  version: 1;
  /** An earlier release had no `unmovableIrqs` and no `idleStates`. */
  settings: Omit<Settings, 'unmovableIrqs' | 'idleStates'> & Partial<Settings>;
  bootId: string | null;
  reportedHz: number | null;
  /** Where this is absent, only `local` counts as set, since `pull` may be just the default. */
  isTimerModelSet?: boolean;
  /** Absent for `recent`. */
  reportSpan?: ReportSpan;
  identity?: object;
  state: object;
}

/**
 * One Linux host, as a deterministic state machine: the same batches give the same answers,
 * whenever the host is saved and loaded. For events in time order and on one clock, it does not
 * matter either how they are cut into batches.
 */
export class Host {
  #settings: Readonly<Settings> = DEFAULT_SETTINGS;
  #isTimerModelSet = false;
  #nodes: number[][] = [];
  #bootId: string | null = null;
  #reportedHz: number | null = null;
  #identity = new Identity();
  #state = new HostState([]);
  #idleStates = new IdleStateTable();
  readonly #reportSpan: ReportSpan;

  /** Its report covers about the last minute, or with `reportSpan: 'whole'` all since it booted. */
  constructor({ reportSpan = 'recent' }: { reportSpan?: ReportSpan } = {}) {
    if (!Object.hasOwn(REPORT_SPANS, reportSpan)) {
      throw new InputError('/reportSpan', 'reportSpan must be "recent" or "whole".');
    }
    this.#reportSpan = reportSpan;
  }

  static load(saved: SavedHost): Host {
    return atOnce(Host.loadSliced(saved));
  }

  /** @internal */
  static *loadSliced(saved: SavedHost): Sliced<Host> {
    if (saved.version !== 1) {
      throw new Error('This host was saved by a later release of wakecast. Upgrade to open it.');
    }
    const host = new Host({ reportSpan: saved.reportSpan });
    host.#settings = structuredClone({ ...DEFAULT_SETTINGS, ...saved.settings });
    host.#isTimerModelSet = saved.isTimerModelSet ?? saved.settings.timerModel === 'local';
    host.#bootId = saved.bootId;
    host.#reportedHz = saved.reportedHz;
    host.#nodes = parseNodes(saved.settings.nodes ?? []);
    host.#idleStates = new IdleStateTable(host.#settings.idleStates);
    const state = yield* fromStoredKeys<SavedState>(saved.state);
    host.#state = yield* HostState.load(host.#nodes, state);
    host.#identity = new Identity(
      saved.identity && (yield* fromStoredKeys<SavedIdentity>(saved.identity)),
    );
    host.#passSettings();
    return host;
  }

  save(): SavedHost {
    return atOnce(this.saveSliced());
  }

  /** @internal */
  *saveSliced(): Sliced<SavedHost> {
    return {
      version: 1,
      settings: structuredClone(this.#settings),
      bootId: this.#bootId,
      reportedHz: this.#reportedHz,
      isTimerModelSet: this.#isTimerModelSet,
      ...(this.#reportSpan !== 'recent' && { reportSpan: this.#reportSpan }),
      identity: yield* toStoredKeys(this.#identity.save()),
      state: yield* toStoredKeys(yield* this.#state.save()),
    };
  }

  get settings(): Readonly<Settings> {
    return this.#settings;
  }

  /** The latest time that the host has reported. */
  get clock(): Time {
    return this.#state.clock;
  }

  get bootId(): string | null {
    return this.#bootId;
  }

  get hz(): number | null {
    return this.#settings.hz ?? this.#reportedHz;
  }

  /** The model in use: the setting, or else the one that the events show, or else the default. */
  get timerModel(): TimerModel {
    return this.#state.timerModel;
  }

  get timerModelFrom(): (typeof TIMER_MODEL_SOURCES)[number] {
    if (this.#isTimerModelSet) return 'setting';
    return inferredModel(this.#state.timers.modelEvidence) ? 'inferred' : 'default';
  }

  get size(): { cpus: number; irqs: number; timers: number } {
    const { cpuCount, irqCount, timers } = this.#state;
    return { cpus: cpuCount, irqs: irqCount, timers: timers.pending.size };
  }

  /** @internal The state that it keeps from before a jump of its clock, if any. */
  get beforeJump(): SavedState | undefined {
    return this.#identity.beforeJump;
  }

  /** @internal Those that it remembers from before the present one. */
  get earlierBootIds(): readonly string[] {
    return this.#identity.bootIds;
  }

  /** @internal What the queries and forecasts read. */
  get state(): HostState {
    return this.#state;
  }

  /** Whether an event or `nodes` has named this CPU. */
  hasCpu(cpu: number): boolean {
    return this.#state.cpus[cpu] !== undefined;
  }

  /** Changes the settings that are given, and keeps the timing state. */
  configure(change: SettingsChange): void {
    this.configureUnchecked(checkedSettings(change));
  }

  /** @internal For a change from the log, which was checked by the release that wrote it. */
  configureUnchecked(change: SettingsChange): void {
    const isUnset = change.timerModel === null;
    const given = Object.entries(
      isUnset ? { ...change, timerModel: DEFAULT_SETTINGS.timerModel } : change,
    ).filter(([, value]) => value !== undefined);
    const settings = { ...this.#settings, ...structuredClone(Object.fromEntries(given)) };
    const nodes = parseNodes(settings.nodes ?? []);
    if (change.idleStates) this.#idleStates = new IdleStateTable(settings.idleStates);
    if (JSON.stringify(nodes) !== JSON.stringify(this.#nodes)) {
      this.#state.revision++;
      this.#state.reshape(nodes);
      this.#identity.trustJump();
    }
    this.#settings = settings;
    if (change.timerModel !== undefined) this.#isTimerModelSet = !isUnset;
    this.#nodes = nodes;
    this.#passSettings();
  }

  /** Throws a `LimitError` if `apply` would take the host past a limit. Changes nothing. */
  check(batch: Batch): void {
    checkDecoded(batch);
    checkBatch(this.#reboots(batch) ? new HostState([]) : this.#state, batch);
  }

  /**
   * Call `check` first: this enforces no limit. A new `bootId` clears the timing state, and so does
   * a clock that has gone back for good.
   */
  apply(batch: Batch): BatchResult {
    return atOnce(this.applySliced(batch));
  }

  /** @internal While it is paused, the host is part of the way through the batch. */
  *applySliced(whole: Batch): Sliced<BatchResult> {
    checkDecoded(whole);
    const { batch, continuity, state } = yield* this.admit(whole);
    const bootIds = { from: this.#bootId, to: batch.bootId };
    const warnings = yield* this.#identity.note(continuity, this.#state, bootIds);
    if (continuity.kind === 'reboots' || continuity.kind === 'restarts') this.#reportedHz = null;
    this.#state = state;
    this.#bootId = batch.bootId ?? this.#bootId;
    this.#reportedHz = batch.hz ?? this.#reportedHz;
    this.#passSettings();
    const knownCpus = this.#state.cpuCount;
    const outcome = yield* applyBatch(this.#state, batch);
    if (this.#nodes.length > 0 && this.#state.cpuCount > knownCpus) {
      outcome.warnings.push(this.#unlistedCpusWarning());
    }
    if (batch !== whole) {
      const leftOut = sizeOf(whole) - sizeOf(batch);
      outcome.late += leftOut;
      state.observation.counts.late += leftOut;
      warnings.push(this.#identity.warn(WARNINGS.wallClock));
    }
    outcome.warnings.unshift(...warnings);
    return outcome;
  }

  /** @internal Which of a batch's events `apply` would take, and to which state. Changes nothing. */
  admit(batch: Batch): Sliced<Admitted> {
    return admitBatch(batch, {
      state: this.#state,
      nodes: this.#nodes,
      identity: this.#identity,
      reboots: this.#reboots(batch),
    });
  }

  hasIrq(irq: number): boolean {
    return this.#state.cpus.some((cpu) => cpu?.interrupts?.has(irq));
  }

  /** Forgets `irq` on every CPU. */
  forgetIrq(irq: number): void {
    this.#state.revision++;
    this.#identity.trustJump();
    for (const cpu of this.#state.allCpus()) {
      const { interrupts, sleepState } = cpu;
      if (!interrupts?.has(irq)) continue;
      this.#state.touch(cpu);
      interrupts.forget(irq);
      this.#state.irqCount--;
      if (!sleepState) continue;
      sleepState.background = sleepState.background.filter((source) => source.irq !== irq);
      sleepState.irqEffects = sleepState.irqEffects.filter((effect) => effect.irq !== irq);
    }
  }

  accuracy(): Accuracy {
    return this.#state.accuracy.hitRates();
  }

  quality(): DataQuality {
    const quality = qualityOf(this.#state);
    return { ...quality, warnings: [...this.#identity.warnings, ...quality.warnings] };
  }

  #reboots({ bootId }: Batch): boolean {
    return bootId !== undefined && bootId !== this.#bootId;
  }

  /** Every change but that of `forgetIrq` passes through here. */
  #passSettings(): void {
    this.#state.revision++;
    this.#state.timerModelSetting = this.#isTimerModelSet ? this.#settings.timerModel : null;
    this.#state.tickNs = this.hz === null ? null : tickPeriodNs(this.hz);
    this.#state.idleStates = this.#idleStates;
    this.#state.recorder.limits = REPORT_SPANS[this.#reportSpan];
  }

  #unlistedCpusWarning(): string {
    const listed = new Set(this.#nodes.flat());
    const unlisted = this.#state.allCpus().filter(({ cpu }) => !listed.has(cpu));
    const first = unlisted.slice(0, 8).map(({ cpu }) => cpu);
    const shown = first.join(', ') + (unlisted.length > first.length ? ' and more' : '');
    return `The host's nodes setting leaves out CPU ${shown}, taken to be in the first node. List every CPU in nodes.`;
  }
}
