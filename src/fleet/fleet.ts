import type { HostAnswer, ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import { Problem } from '../api/problems.ts';
import { parseNodes } from '../model/cpu-list.ts';
import { IdleStateTable } from '../model/idle-states.ts';
import type { Host } from '../model/host.ts';
import type { SettingsChange } from '../model/settings.ts';
import { addNs, formatTime, laterOf, NS_PER_MS, type Time } from '../model/time.ts';
import type { Store } from '../store/store.ts';
import type { HostRecord } from './hosts/host-record.ts';
import { HostManager, unknownHost, type ChooseChange } from './hosts/host-manager.ts';
import { ingestEvents, ingestTrace } from './ingest.ts';
import type { FleetOptions, FleetDependencies } from './options.ts';
import { Overview } from './overview/overview.ts';
import { silenceOf } from './directory.ts';
import { Summariser } from './overview/summariser.ts';
import { Maintenance } from './maintenance.ts';

type WithHostAndNow<Answer> = { host: string; now: string } & Answer;

/** `now` is never before the host clock. Nothing is known of the `afterMs` that are added to it. */
type AskedTime = { now?: Time | 'live' | undefined; afterMs?: number };

/** Everything that the service does with its hosts, apart from HTTP. */
export class Fleet {
  readonly overview: Overview;
  readonly maintenance: Maintenance;
  readonly #hosts: HostManager;
  readonly #summariser: Summariser;
  readonly #staleMs: number;
  readonly #nowMs: () => number;

  constructor(store: Store, options: FleetOptions, dependencies: FleetDependencies) {
    this.#staleMs = options.staleAfterSeconds * 1000;
    this.#nowMs = dependencies.nowMs;
    this.#hosts = new HostManager(store, options, dependencies);
    this.#summariser = new Summariser(this.#hosts, dependencies);
    this.overview = new Overview(this.#summariser, this.#staleMs, dependencies.nowMs);
    this.maintenance = new Maintenance(this.#hosts, this.#summariser, options, dependencies);
  }

  /** Learns which hosts there are. None is loaded until it is needed, so this is quick. */
  async open(): Promise<void> {
    // A shared store may be unavailable for now, and is listed again whenever it matters.
    const { shared } = this.#hosts.store;
    await this.#summariser.list().catch((error: unknown) => {
      if (!shared) throw error;
    });
  }

  get size(): { hosts: number; hostsInMemory: number; memoryBytes: number } {
    const { directory, cache } = this.#hosts;
    return {
      hosts: directory.size,
      hostsInMemory: cache.count,
      memoryBytes: cache.usedBytes,
    };
  }

  ingestEvents(host: string, body: Buffer, key?: string): Promise<ReceiptAnswer> {
    return ingestEvents(this.#hosts, { host, body, key, atMs: this.#nowMs() });
  }

  ingestTrace(
    host: string,
    body: Buffer,
    key?: string,
    bootId?: string,
    tasks?: boolean,
  ): Promise<TraceReceiptAnswer> {
    return ingestTrace(this.#hosts, { host, body, key, atMs: this.#nowMs() }, { bootId, tasks });
  }

  /** Runs a query at the time that was asked for, and says which time that was. */
  query<Answer extends object>(
    name: string,
    asked: AskedTime,
    query: (host: Host, now: Time, afterNs: number) => Answer,
  ): WithHostAndNow<Answer> | Promise<WithHostAndNow<Answer>> {
    return this.#hosts.read(name, (record) => {
      const { host } = record;
      const isLive = asked.now === 'live';
      const afterMs = (asked.afterMs ?? 0) + (isLive ? this.#silentForMs(record) : 0);
      const afterNs = Math.round(afterMs * NS_PER_MS);
      const known = asked.now && asked.now !== 'live' ? laterOf(host.clock, asked.now) : host.clock;
      const now = afterNs === 0 ? known : addNs(known, afterNs);
      return Object.assign({ host: name, now: formatTime(now) }, query(host, now, afterNs));
    });
  }

  describe(name: string): HostAnswer | Promise<HostAnswer> {
    return this.#hosts.read(name, (record) => this.#describe(name, record));
  }

  configure(name: string, settings: SettingsChange): Promise<HostAnswer> {
    if (settings.nodes) parseNodes(settings.nodes);
    if (settings.idleStates) new IdleStateTable(settings.idleStates);
    return this.#hosts.write(
      name,
      () => ({ kind: 'settings', settings }),
      (record) => this.#describe(name, record),
    );
  }

  forgetIrq(name: string, irq: number): Promise<void> {
    const chooseChange: ChooseChange = ({ host }, exists) => {
      if (!exists) throw unknownHost(name);
      if (host.hasIrq(irq)) return { kind: 'forgetIrq', irq };
      throw new Problem('unknown_irq', `This host has reported no irq ${irq}. See its /irqs.`);
    };
    return this.#hosts.write(name, chooseChange, () => undefined);
  }

  async remove(name: string): Promise<void> {
    if (!(await this.#hosts.remove(name))) throw unknownHost(name);
  }

  #silentForMs({ reportedAtMs }: HostRecord): number {
    return silenceOf(reportedAtMs, this.#nowMs(), this.#staleMs).silentForMs ?? 0;
  }

  #describe(name: string, { host, reportedAtMs }: HostRecord): HostAnswer {
    const { cpus, irqs, timers } = host.size;
    return {
      host: name,
      ...host.settings,
      timerModel: host.timerModel,
      timerModelFrom: host.timerModelFrom,
      now: formatTime(host.clock),
      bootId: host.bootId,
      effectiveHz: host.hz,
      cpus,
      irqs,
      pendingTimers: timers,
      ...silenceOf(reportedAtMs, this.#nowMs(), this.#staleMs),
      accuracy: host.accuracy(),
      quality: host.quality(),
    };
  }
}
