/**
 * A deep copy of saved state, for a host to keep. It goes through JSON, as a snapshot does.
 * `structuredClone` would box every number in a list and leave spare room in every object.
 */
export function plainCopy<Value>(value: Value): Value {
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as Value);
}
