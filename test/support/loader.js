/** Comes before each test file: `node --import=./test/support/loader.js FILE.ts`. */
import { register } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { V8_FLAGS } from './v8-flags.js';

register('./loader-hooks.js', import.meta.url);

for (const flag of V8_FLAGS) setFlagsFromString(flag);

// tap wraps `spawn`, to put its own loader in the NODE_OPTIONS of every child. That serves only
// coverage, which is off, and slows the start of each. tap has no setting for it.
globalThis[Symbol.for('process-on-spawn@*:singletonId')]?.unwrap();
