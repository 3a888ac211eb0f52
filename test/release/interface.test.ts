/** The first promise: a program that was written against a release keeps working. */
import t from 'tap';
import { openBuild } from './build.ts';
import { interfaceOf } from './interface.ts';
import { RELEASES, readRecord } from './records.ts';

t.setTimeout(300_000);
const present = await interfaceOf(await openBuild());

for (const release of RELEASES) {
  for (const [part, lines] of Object.entries<string[]>(readRecord(`${release}-interface`))) {
    t.test(`the ${part} of release ${release} are still there`, async (t) => {
      const kept = new Set(present[part]);
      t.ok(lines.length > 0);
      t.same(
        lines.filter((line) => !kept.has(line)),
        [],
      );
    });
  }
}
