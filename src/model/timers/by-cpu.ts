/** A list by CPU number, with empty entries for the CPUs that have no item. */
export type ByCpu<T> = (T | undefined)[];

/** V8 indexes a list more quickly if no entry below the highest is left unset. */
export function setFor<T>(list: ByCpu<T>, cpu: number, item: T): T {
  while (list.length < cpu) list.push(undefined);
  list[cpu] = item;
  return item;
}
