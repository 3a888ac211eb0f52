/** What `/metrics` reports. No label names a host, CPU or irq, so the series do not grow with the fleet. */
import type { FastifyInstance } from 'fastify';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { FleetForecastAnswer, ReceiptAnswer } from '../api/fleet-answers.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { MODELS } from '../model/predictors/registry.ts';
import type { MasterHealth, Store } from '../store/store.ts';
import { timedStore } from '../store/timed.ts';

const BUCKETS_SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5];

export interface StoreHealth {
  /** All of the store takes writes. */
  isUp: boolean;
  masters: MasterHealth[];
}

/** Each metric's type, help, and labels. `docs/metrics.md` lists them all. */
function createMetrics(registry: Registry) {
  const about = (name: string, help: string, labelNames: string[]) => ({
    name: name.startsWith('process_') ? name : `wakecast_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const counter = (name: string, help: string, ...labels: string[]) =>
    new Counter(about(name, help, labels));
  const gauge = (name: string, help: string, ...labels: string[]) =>
    new Gauge(about(name, help, labels));
  const seconds = (name: string, help: string, ...labels: string[]) =>
    new Histogram({ ...about(name, help, labels), buckets: BUCKETS_SECONDS });
  return {
    batches: counter('batches_total', 'Batches stored.'),
    duplicates: counter('duplicate_batches_total', 'Batches with a key that was seen before.'),
    events: counter('events_total', 'Events accepted.', 'type'),
    late: counter('late_events_total', 'Events left out as older than the latest of their CPU.'),
    lost: counter('lost_events_total', 'Events that senders reported as dropped.'),
    unreadable: counter(
      'unreadable_lines_total',
      'Lines and records of traces that could not be read.',
    ),
    requests: seconds(
      'http_request_duration_seconds',
      'Time to answer.',
      'method',
      'route',
      'status',
    ),
    storeTime: seconds('store_operation_duration_seconds', 'Time in the store.', 'operation'),
    storeErrors: counter('store_errors_total', 'Store operations that failed.', 'operation'),
    storeUp: gauge('store_up', 'Whether the store takes writes, on all its masters.'),
    masterUp: gauge('store_master_up', 'Whether a Redis master takes writes.', 'master'),
    masterFault: gauge(
      'store_master_fault',
      'Why a Redis master takes no writes.',
      'master',
      'reason',
    ),
    hosts: gauge('hosts', 'Hosts in the fleet.', 'state'),
    hostsPartial: gauge('hosts_partial', "Whether the fleet's series may lack hosts."),
    hostsInMemory: gauge('hosts_in_memory', 'Hosts that this replica holds in memory.'),
    hostsBytes: gauge('hosts_memory_bytes', 'Their memory, by estimate.'),
    wakeups: gauge('expected_wakeups_per_second', 'Fleet forecast for the next second.', 'cause'),
    hitRatio: gauge('prediction_hit_ratio', 'Running share of next interrupts hit.', 'model'),
    samples: gauge('prediction_samples', 'Predictions that the hit ratio rests on.', 'model'),
    memory: gauge('process_resident_memory_bytes', 'Resident memory size in bytes.'),
    cpu: counter('process_cpu_seconds_total', 'User and system CPU time spent in seconds.'),
  };
}

export class Metrics {
  readonly #registry = new Registry();
  readonly #metrics = createMetrics(this.#registry);
  readonly contentType = this.#registry.contentType;

  watchRequests(app: FastifyInstance): void {
    const logsEach = app.log.level === 'debug';
    // By route, since asking a request for its route builds an object of all the route's options.
    app.addHook('onRoute', (options) => {
      const route = options.url;
      options.onResponse = ({ method }, { statusCode: status, elapsedTime: ms }, done) => {
        this.#metrics.requests.observe({ method, route, status }, ms / 1000);
        if (logsEach) app.log.debug({ method, route, status, ms }, 'answered');
        done();
      };
    });
  }

  watchStore(store: Store): Store {
    return timedStore(store, (operation, seconds, failed) => {
      this.#metrics.storeTime.observe({ operation }, seconds);
      if (failed) this.#metrics.storeErrors.inc({ operation });
    });
  }

  countBatch(receipt: ReceiptAnswer, unreadableLines = 0): void {
    const { batches, duplicates, events, late, lost, unreadable } = this.#metrics;
    if (receipt.duplicate) return duplicates.inc();
    batches.inc();
    for (const [type, count] of Object.entries(receipt.counts)) events.inc({ type }, count);
    if (receipt.late > 0) late.inc(receipt.late);
    if (receipt.lost > 0) lost.inc(receipt.lost);
    if (unreadableLines > 0) unreadable.inc(unreadableLines);
  }

  /** While the store is away there is no `forecast`, and its series are left out. */
  report(size: Fleet['size'], store: StoreHealth, forecast?: FleetForecastAnswer): Promise<string> {
    const { hostsInMemory, hostsBytes, memory, cpu } = this.#metrics;
    this.#setStore(store);
    hostsInMemory.set(size.hostsInMemory);
    hostsBytes.set(size.memoryBytes);
    memory.set(process.memoryUsage.rss());
    const { user, system } = process.cpuUsage();
    cpu.reset();
    cpu.inc((user + system) / 1e6);
    this.#setFleet(forecast);
    return this.#registry.metrics();
  }

  #setStore({ isUp, masters }: StoreHealth): void {
    const { storeUp, masterUp, masterFault } = this.#metrics;
    storeUp.set(Number(isUp));
    for (const gauge of [masterUp, masterFault]) gauge.reset();
    for (const { master, fault } of masters) {
      masterUp.set({ master }, Number(!fault));
      if (fault) masterFault.set({ master, reason: fault.reason }, 1);
    }
  }

  #setFleet(forecast: FleetForecastAnswer | undefined): void {
    const { hosts, hostsPartial, wakeups, hitRatio, samples } = this.#metrics;
    for (const gauge of [hosts, wakeups, hitRatio, samples]) gauge.reset();
    hostsPartial.set(Number(forecast?.partial ?? true));
    if (!forecast) return;
    hosts.set({ state: 'live' }, forecast.hosts);
    hosts.set({ state: 'stale' }, forecast.staleHosts);
    hosts.set({ state: 'pending' }, forecast.pendingHosts);
    hosts.set({ state: 'unreachable' }, forecast.unreachableHosts);
    for (const [cause, count] of Object.entries(forecast.byCause)) {
      wakeups.set({ cause }, (count * 1000) / forecast.horizonMs);
    }
    for (const model of MODELS) {
      const accuracy = forecast.accuracy[model];
      samples.set({ model }, accuracy.samples);
      if (accuracy.hitRate !== null) hitRatio.set({ model }, accuracy.hitRate);
    }
  }
}
