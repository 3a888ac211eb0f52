// `node --import=./test/support/loader.js FILE.ts` runs TypeScript, as the tests do.
import { register } from 'node:module';

register('./loader-hooks.js', import.meta.url);
