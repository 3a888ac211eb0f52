import { FORMAT_VERSION, StoreError } from './store.ts';

/** Refuses a store whose format mark this release cannot read. */
export function checkFormat(mark: string | undefined, where: string): void {
  if (mark === undefined || !/^[1-9]\d{0,8}$/.test(mark)) {
    throw new StoreError('unusable', `${where} holds data that is not a wakecast store.`);
  }
  if (Number(mark) > FORMAT_VERSION) {
    throw new StoreError(
      'unusable',
      `${where} holds format version ${mark}, and this release reads up to version ` +
        `${FORMAT_VERSION}. Upgrade wakecast, or use another store.`,
    );
  }
}
