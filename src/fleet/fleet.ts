import type { HostAnswer, ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import { parseNodes } from '../model/cpu-list.ts';
import { IdleStateTable } from '../model/idle-states.ts';
import type { SettingsChange } from '../model/settings.ts';
import type { Store } from '../store/store.ts';
import type { Unpacked } from '../trace/input/unpack-whole.ts';
import { HostManager } from './hosts/host-manager.ts';
import type { AnswerOf, QueryName, QueryOf, RequestContext } from './hosts/queries.ts';
import { unknownHost, type Write, type WriteAnswers } from './hosts/writes.ts';
import { Maintenance } from './maintenance.ts';
import type { FleetOptions, FleetDependencies } from './options.ts';
import { Overview } from './overview/overview.ts';
import { Summariser } from './overview/summariser.ts';
import { Thread } from './threads/thread.ts';
import { unpackSmallBody, type Packing } from './unpack-body.ts';

/** A host on a thread answers with the bytes of the JSON, since a large answer is slow to copy and to encode. */
type Answer<Name extends QueryName> = AnswerOf<Name> | Uint8Array;

/** Everything that the service does with its hosts, apart from HTTP. */
export class Fleet {
  readonly hosts: HostManager;
  readonly overview: Overview;
  readonly maintenance: Maintenance;
  readonly #summariser: Summariser;
  readonly #staleMs: number;
  readonly #nowMs: () => number;

  constructor(store: Store, options: FleetOptions, dependencies: FleetDependencies) {
    this.#staleMs = options.staleAfterSeconds * 1000;
    this.#nowMs = dependencies.nowMs;
    this.hosts = new HostManager(store, options, dependencies);
    this.#summariser = new Summariser(this.hosts, dependencies);
    this.overview = new Overview(this.#summariser, this.#staleMs, dependencies.nowMs);
    this.maintenance = new Maintenance(this.hosts, this.#summariser, options, dependencies);
  }

  /** Learns which hosts there are. None is loaded until it is needed, so this is quick. */
  async open(): Promise<void> {
    // A shared store may be unavailable for now, and is listed again whenever it matters.
    const { shared } = this.hosts.store;
    await this.#summariser.list().catch((error: unknown) => {
      if (!shared) throw error;
    });
  }

  async close(): Promise<void> {
    await this.maintenance.stop();
    this.hosts.close();
  }

  get size(): { hosts: number; hostsInMemory: number; memoryBytes: number } {
    const { directory, cache } = this.hosts;
    return {
      hosts: directory.size,
      hostsInMemory: cache.count,
      memoryBytes: cache.usedBytes,
    };
  }

  /** Decompresses a body, on a thread unless that is quick. */
  unpack(body: Uint8Array, packing: Packing): Unpacked | Promise<Unpacked> {
    return unpackSmallBody(body, packing) ?? this.#unpackOnThread(body, packing);
  }

  ingestEvents(host: string, body: Buffer, key?: string): Promise<ReceiptAnswer> {
    return this.#write({ kind: 'events', body, key, ...this.#contextOf(host) });
  }

  /** With `tasks`, it reads the names of tasks. */
  ingestTrace(
    host: string,
    body: Buffer,
    key?: string,
    bootId?: string,
    tasks?: boolean,
  ): Promise<TraceReceiptAnswer> {
    return this.#write({ kind: 'trace', body, key, bootId, tasks, ...this.#contextOf(host) });
  }

  query<Name extends QueryName>(
    host: string,
    name: Name,
    query: QueryOf<Name>,
  ): Answer<Name> | Promise<Answer<Name>> {
    const context = this.#contextOf(host);
    return this.hosts.read(host, (runner) =>
      runner.run(runner.isOnThread ? 'queryAsJson' : 'query', context, name, query),
    ) as Answer<Name> | Promise<Answer<Name>>;
  }

  describe(host: string): HostAnswer | Promise<HostAnswer> {
    return this.hosts.read(host, (runner) => runner.run('describe', this.#contextOf(host)));
  }

  configure(host: string, settings: SettingsChange): Promise<HostAnswer> {
    if (settings.nodes) parseNodes(settings.nodes);
    if (settings.idleStates) new IdleStateTable(settings.idleStates);
    return this.#write({ kind: 'settings', settings, ...this.#contextOf(host) });
  }

  forgetIrq(host: string, irq: number): Promise<void> {
    return this.#write({ kind: 'forgetIrq', irq, ...this.#contextOf(host) });
  }

  async remove(name: string): Promise<void> {
    if (!(await this.hosts.remove(name))) throw unknownHost(name);
  }

  #contextOf(name: string): RequestContext {
    return { name, atMs: this.#nowMs(), staleMs: this.#staleMs };
  }

  #write<Kind extends Write['kind']>(write: Write & { kind: Kind }): Promise<WriteAnswers[Kind]> {
    return this.hosts.write(write) as Promise<WriteAnswers[Kind]>;
  }

  async #unpackOnThread(body: Uint8Array, packing: Packing): Promise<Unpacked> {
    const { threadLimits } = this.hosts;
    await threadLimits.beginLarge();
    let thread;
    try {
      thread = Thread.take();
      return (await thread.call('unpack', [body, packing])) as Unpacked;
    } finally {
      thread?.giveBack();
      threadLimits.endLarge();
    }
  }
}
