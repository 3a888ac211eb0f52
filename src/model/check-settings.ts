import { HOST_LIMITS } from './limits.ts';
import {
  A_BOOLEAN,
  A_STRING,
  aNumber,
  aWholeNumber,
  checkedOptions,
  isRecord,
  listOf,
  oneOf,
  orNull,
  type Check,
} from './options.ts';
import { TIMER_MODELS, type Settings, type SettingsChange } from './settings.ts';

const [isDuration] = aNumber(0);

function isIdleState(state: unknown): boolean {
  if (!isRecord(state)) return false;
  const { name, targetResidencyUs, exitLatencyUs, disabled = false, cpus = '', ...unknown } = state;
  return (
    typeof name === 'string' &&
    isDuration(targetResidencyUs) &&
    isDuration(exitLatencyUs) &&
    typeof disabled === 'boolean' &&
    typeof cpus === 'string' &&
    Object.keys(unknown).length === 0
  );
}

const CHECKS: Record<keyof Settings, Check> = {
  nodes: orNull(listOf([A_STRING[0], 'a CPU list, such as "0-23"'])),
  hz: orNull(aWholeNumber(1, HOST_LIMITS.hz)),
  timerModel: orNull(oneOf(TIMER_MODELS)),
  unmovableIrqs: listOf(aWholeNumber(0, HOST_LIMITS.irqNumber)),
  idleStates: listOf([
    isIdleState,
    'with a name, the numbers targetResidencyUs and exitLatencyUs, and perhaps disabled and cpus',
  ]),
  labels: [
    (labels) => isRecord(labels) && Object.values(labels).every(A_STRING[0]),
    'an object of strings, such as { rack: "a1" }',
  ],
  enabled: A_BOOLEAN,
};

/** Throws an `InputError` for a setting of the wrong type. */
export function checkedSettings(change: SettingsChange): SettingsChange {
  return checkedOptions(change, CHECKS);
}
