// Writes the records that the tests in this folder compare with.
//
//   npx tsx test/release/record.ts answers [CHECKOUT]        after a change that is meant to alter answers
//   npx tsx test/release/record.ts release CHECKOUT COMMIT   once for each release; then add it to RELEASES
//
// CHECKOUT is a folder with that code and its node_modules. The default is this one.
import { resolve } from 'node:path';
import { commandAnswers, serviceAnswers } from './answers.ts';
import { openBuild } from './build.ts';
import { interfaceOf } from './interface.ts';
import { RELEASES, readRecord, writeRecord } from './records.ts';
import { libraryAnswers, restoredFolder, storeAnswers, storedBy } from './stored.ts';

const [kind, checkout, commit] = process.argv.slice(2);
const build = await openBuild(checkout && resolve(checkout));
const cleanUps: (() => unknown)[] = [];
const scope = { teardown: (cleanUp: () => unknown) => cleanUps.unshift(cleanUp) };

async function reopened(stored) {
  const store = await storeAnswers(build, restoredFolder(scope, stored));
  return { store, library: libraryAnswers(build, stored) };
}

try {
  if (kind === 'release' && commit) {
    writeRecord(`${commit}-interface`, await interfaceOf(build));
    const stored = await storedBy(scope, build);
    writeRecord(`${commit}-stored`, { ...stored, answers: await reopened(stored) });
  } else if (kind === 'answers') {
    const stored = {};
    for (const release of RELEASES)
      stored[release] = await reopened(readRecord(`${release}-stored`));
    const [service, command] = [await serviceAnswers(build), await commandAnswers(build)];
    writeRecord('answers', { service, command, stored });
  } else {
    throw new Error('Give "answers [CHECKOUT]" or "release CHECKOUT COMMIT".');
  }
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
