/** Reads the value of `--idle-states`, in any of its forms, into the `idleStates` setting. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { readIdleStates } from '../../agent/idle-states.ts';
import { cpuListOf } from '../../model/cpu-list.ts';
import { settingsFields } from '../../api/requests.ts';
import { findErrors } from '../../api/validate.ts';
import { type IdleState, IdleStateTable } from '../../model/idle-states.ts';
import { InputError, LimitError } from '../../model/limits.ts';
import { TraceError } from '../../trace/errors.ts';
import { Failure } from '../failure.ts';
import { parseJson, readSmallFile } from './small-file.ts';

/** The listing of 16 states for each of 1,000 CPUs is about 4 MB. */
const MAX_FILE_BYTES = 16 * 2 ** 20;
const LIST_FORM = 'NAME:RESIDENCY:LATENCY, in µs, such as POLL:0:0,C1:2:2,C6:600:133';
const GREP = 'grep . /sys/devices/system/cpu/cpu*/cpuidle/state*/{name,residency,latency,disable}';

export async function idleStatesFrom(value: string): Promise<IdleState[]> {
  try {
    return checked(await read(value));
  } catch (error) {
    // Its own message has advice for traces.
    if (error instanceof TraceError) {
      throw new Failure(`--idle-states: ${value} is not text, or is damaged.`);
    }
    const kinds = [Failure, InputError, LimitError];
    if (!kinds.some((kind) => error instanceof kind)) throw error;
    throw new Failure(`--idle-states: ${(error as Error).message}`);
  }
}

async function read(value: string): Promise<unknown> {
  const info = await stat(value).catch(() => undefined);
  if (info?.isDirectory()) return fromFolder(value);
  if (info)
    return fromText(await readSmallFile(createReadStream(value), value, MAX_FILE_BYTES), value);
  if (/^\s*[[{]/.test(value) || value.includes(':')) return fromText(value, 'its value');
  throw new Failure(`there is no file or folder ${value}. Or give a list of ${LIST_FORM}.`);
}

function fromFolder(folder: string): IdleState[] {
  const states = readIdleStates(folder);
  if (states.length > 0) return states;
  throw new Failure(
    `${folder} holds no cpuN/cpuidle/stateM folders with name, residency and latency. Name ` +
      '/sys/devices/system/cpu or a copy of it. A machine with no cpuidle driver has none.',
  );
}

function fromText(text: string, name: string): unknown {
  if (/^\s*[[{]/.test(text)) return settingIn(parseJson(text, name), name);
  if (/state\d+\/\w+:/.test(text)) return fromListing(text);
  if (text.includes(':')) return fromList(text);
  throw new Failure(`${name} lists no idle states. Save the output of: ${GREP}`);
}

/** The setting itself, a body for `PATCH`, or the answer of `GET /v1/hosts/{host}`. */
function settingIn(json: unknown, name: string): unknown {
  if (Array.isArray(json)) return json;
  const { idleStates, settings } = json as {
    idleStates?: unknown;
    settings?: { idleStates?: unknown };
  };
  const setting = idleStates ?? settings?.idleStates;
  if (setting === undefined) throw new Failure(`${name} is an object with no idleStates in it.`);
  return setting;
}

function fromList(text: string): IdleState[] {
  const entries = text.split(/[,\r\n]/).map((entry) => entry.trim());
  return entries.filter(Boolean).map((entry) => {
    const [, name, residency, latency, off] =
      /^([^:]+):\s*(\d+(?:\.\d+)?)\s*:\s*(\d+(?:\.\d+)?)(:disabled)?$/.exec(entry) ?? [];
    if (!name) throw new Failure(`"${entry.slice(0, 64)}" is not ${LIST_FORM}.`);
    const state = { name, targetResidencyUs: Number(residency), exitLatencyUs: Number(latency) };
    return off ? { ...state, disabled: true } : state;
  });
}

type Files = Map<string, string>;

/** Lines of `PATH:VALUE`. Any other, such as a prompt, is skipped. Paths with no CPU are for all. */
function fromListing(text: string): IdleState[] {
  const byCpu = new Map<number | undefined, Map<number, Files>>();
  const lines = /(?:cpu(\d+)\/+cpuidle\/+)?state(\d+)\/+(name|residency|latency|disable):(.*)/g;
  for (const [, cpuText, index, file, value] of text.matchAll(lines)) {
    const cpu = cpuText === undefined ? undefined : Number(cpuText);
    const states = byCpu.get(cpu) ?? new Map<number, Files>();
    const files = states.get(Number(index)) ?? new Map<string, string>();
    byCpu.set(cpu, states.set(Number(index), files.set(file!, value!.trim())));
  }
  // CPUs with the same states share their entries, which keeps a large host within the limit.
  const tables = new Map<string, { states: IdleState[]; cpus: number[] }>();
  for (const [cpu, folders] of byCpu) {
    const states = Array.from({ length: folders.size }, (_, index) =>
      stateOf(folders.get(index), `${cpu === undefined ? '' : `cpu${cpu}/cpuidle/`}state${index}`),
    );
    const key = JSON.stringify([cpu === undefined, states]);
    if (!tables.has(key)) tables.set(key, { states, cpus: [] });
    if (cpu !== undefined) tables.get(key)!.cpus.push(cpu);
  }
  return [...tables.values()].flatMap(({ states, cpus }) =>
    states.map((state) =>
      cpus.length > 0 ? { ...state, cpus: cpuListOf(cpus.toSorted((a, b) => a - b)) } : state,
    ),
  );
}

function stateOf(files: Files | undefined, folder: string): IdleState {
  const textOf = (file: string) => {
    const value = files?.get(file);
    if (value) return value;
    throw new Failure(`the listing lacks ${folder}/${file}. Save the output of: ${GREP}`);
  };
  const numberOf = (file: string) => {
    if (/^\d+$/.test(textOf(file))) return Number(textOf(file));
    throw new Failure(`${folder}/${file} is not a whole number.`);
  };
  return {
    name: textOf('name'),
    targetResidencyUs: numberOf('residency'),
    exitLatencyUs: numberOf('latency'),
    ...(files!.has('disable') && numberOf('disable') > 0 && { disabled: true }),
  };
}

/** By the same rules as the service's setting. */
function checked(setting: unknown): IdleState[] {
  const [issue] = findErrors(settingsFields.idleStates, setting, ['idleStates']);
  if (issue) throw new Failure(`${issue.pointer} ${issue.detail}.`);
  const states = setting as IdleState[];
  if (states.length === 0) throw new Failure('it lists no idle states.');
  new IdleStateTable(states);
  return states;
}
