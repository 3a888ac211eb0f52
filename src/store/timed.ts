import type { Store } from './store.ts';

type Observe = (operation: string, seconds: number, failed: boolean) => void;

/** The same store, which tells `observe` how each read or write of a host's log went. */
export function timedStore(store: Store, observe: Observe): Store {
  const timed = async <Result>(operation: string, run: () => Promise<Result>) => {
    const startMs = performance.now();
    let failed = true;
    try {
      const result = await run();
      failed = false;
      return result;
    } finally {
      observe(operation, (performance.now() - startMs) / 1000, failed);
    }
  };
  return {
    durable: store.durable,
    shared: store.shared,
    append: (...args) => timed('append', () => store.append(...args)),
    settle: (...args) => timed('settle', () => store.settle(...args)),
    read: (...args) => timed('read', () => store.read(...args)),
    saveSnapshot: (...args) => timed('snapshot', () => store.saveSnapshot(...args)),
    saveSummary: (...args) => timed('summary', () => store.saveSummary(...args)),
    remove: (...args) => timed('remove', () => store.remove(...args)),
    list: (...args) => store.list(...args),
    ping: (...args) => store.ping(...args),
    checkMasters: store.checkMasters?.bind(store),
    close: () => store.close(),
  };
}
