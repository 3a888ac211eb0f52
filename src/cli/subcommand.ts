import { Command, type Option } from 'commander';
import { Failure } from './failure.ts';

const ON = ['1', 'true', 'yes', 'on'];
const OFF = ['0', 'false', 'no', 'off'];

const variableOf = (option: Option) =>
  `WAKECAST_${option.name().toUpperCase().replaceAll('-', '_')}`;

/** A command whose every flag has a `WAKECAST_*` variable. */
export class Subcommand extends Command {
  override addOption(option: Option): this {
    return super.addOption(option.env(variableOf(option)));
  }
}

/** Commander takes any variable that exists as set, even `WAKECAST_NO_AUTH=false`. */
export function dropUnsetVariables({ options }: Command): void {
  for (const option of options) {
    if (meansUnset(option)) delete process.env[variableOf(option)];
  }
}

function meansUnset(option: Option): boolean {
  const name = variableOf(option);
  const value = process.env[name]?.trim().toLowerCase();
  if (!value) return true;
  // Kubernetes sets WAKECAST_PORT to a URL in every pod beside a Service named wakecast.
  if (option.required) return name === 'WAKECAST_PORT' && value.startsWith('tcp://');
  if (ON.includes(value) || OFF.includes(value)) return OFF.includes(value);
  throw new Failure(`${name} must be true or false.`);
}
