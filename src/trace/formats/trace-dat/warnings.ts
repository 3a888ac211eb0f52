/** Words what the user should know about a file. `docs/trace-dat.md` lists these warnings. */
import { cpuListOf } from '../../../model/cpu-list.ts';
import { WARNINGS } from '../../output.ts';

interface Findings {
  /** See `Header`. */
  cutShort: string | undefined;
  /** The CPUs whose pages ended early. */
  cutCpus: number[];
  isJoined: boolean;
  isOverwritten: boolean;
  /** The names of the instances on another clock. */
  leftOut: string[];
  hasRepeats: boolean;
  lacksSymbol: boolean;
}

const MAX_NAMED_INSTANCES = 5;

export function datWarnings(found: Findings): string[] {
  const { cutShort, cutCpus, leftOut } = found;
  const names = leftOut.slice(0, MAX_NAMED_INSTANCES).map((name) => name || 'the top one');
  return [
    (cutShort || cutCpus.length > 0) && cutWarning(cutCpus, cutShort),
    found.isJoined &&
      'Another trace.dat follows this one, and was left out. Name each file, and do not join them.',
    found.isOverwritten && WARNINGS.overwritten,
    leftOut.length > 0 &&
      'Instances on another trace clock than the rest were left out, since their events cannot be ' +
        `put in order: ${names.join(', ')}. Give every instance \`-C mono\`.`,
    found.hasRepeats &&
      'Some tracepoints were recorded in more than one instance. Each of their events counts once.',
    found.lacksSymbol &&
      "The file has no symbol for some timers' functions, so they go by their addresses, and the " +
        'tick may be taken for another timer. Record as root, with kernel.kptr_restrict below 2.',
  ].filter((warning) => typeof warning === 'string' && warning !== '') as string[];
}

function cutWarning(cpus: number[], cost: string | undefined): string {
  const missing =
    `The events of CPU${cpus.length > 1 ? 's' : ''} ${cpuListOf(cpus)} end early or are ` +
    'missing, so totals are too low.';
  return [
    'The trace.dat is cut short.',
    cpus.length > 0 && missing,
    cost,
    'Copy or record it again.',
  ]
    .filter(Boolean)
    .join(' ');
}
