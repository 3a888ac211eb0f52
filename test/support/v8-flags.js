import { versions } from 'node:process';

/**
 * A test's process lives for seconds, and spends much of them optimising code that will not run
 * for long enough to repay it. These make V8 optimise later and inline less. No result changes.
 */
export const V8_FLAGS = [
  '--max-inlined-bytecode-size-cumulative=200',
  // Later versions of V8 do not have this one.
  ...(versions.node.startsWith('20.') ? ['--interrupt-budget=500000'] : []),
];
