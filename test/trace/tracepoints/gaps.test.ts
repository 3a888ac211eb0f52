import t from 'tap';
import { brief, ftrace, ofType, read, readPosts } from '../support.ts';

const other = (cpu: number, seconds: number) => ftrace(cpu, seconds, 'other: a=1');
const header = (kept: number) => `# entries-in-buffer/entries-written: ${kept}/9   #P:2`;

/** The `lost` events, which must be the same with a post for each line. */
function lost(...lines: string[]): string[] {
  const whole = ofType(read(lines), 'lost').map(brief);
  const posts = readPosts(lines.map((line) => `${line}\n`));
  t.same(
    posts.flatMap((post) => ofType(post, 'lost').map(brief)),
    whole,
  );
  return whole;
}

t.test('a gap takes the time of the next record, of any CPU', async (t) => {
  t.same(lost(other(1, 1), 'CPU:1 [LOST 3 EVENTS]', other(0, 2)), ['lost 1 2000000000 count=3']);
});

t.test("one that ends a CPU's file stays in that file", async (t) => {
  const notices = ['CPU:0 [LOST EVENTS]', 'CPU:1 [LOST EVENTS]'];
  t.same(lost(other(0, 5), ...notices, other(1, 2)), ['lost 0 5000000000', 'lost 1 2000000000']);
});

t.test('an overwritten buffer gives one gap for each CPU', async (t) => {
  const started = '##### CPU 1 buffer started ####';
  const records = [other(0, 1), other(1, 2), other(0, 3), other(1, 4)];
  const both = ['lost 0 1000000000', 'lost 1 2000000000'];
  t.same(lost(header(4), ...records), both);
  t.same(lost(header(4), ...records.toSpliced(1, 0, started)), both);
  t.same(lost(...records.toSpliced(1, 0, started)), both.slice(1));
  t.same(lost(header(9), ...records), []);
  t.equal(lost(header(4), ...records, header(4), other(1, 5), header(9), other(2, 6)).length, 3);
});

t.test("perf's notice", async (t) => {
  const notice = '         swapper     0 [001]     1.000000: PERF_RECORD_LOST lost 14';
  t.same(lost(notice, other(1, 2)), ['lost 1 2000000000 count=14']);
});

t.test("babeltrace's warnings, which can come ahead of the records", async (t) => {
  const between = 'between [22:09:06.999999999] and [22:09:07.999999999] in trace';
  const records = ['06', '07'].map(
    (s) => `[22:09:${s}.000000005] other: { cpu_id = 2 }, { a = 1 }`,
  );
  const stream = '"" (no UUID) within stream "/a_1/channel0_2" (stream class ID: 0, stream ID: 0).';
  const path = 'UUID 00, at path: "k", within stream id 0, at relative path: "channel0_2". You';
  for (const [warning, count] of [
    [`WARNING: Tracer discarded 14 events ${between} ${stream}`, ' count=14'],
    [`WARNING: Tracer discarded 2 packets ${between} ${stream}`, ''],
    [`[warning] Tracer discarded 1 events ${between} ${path}`, ' count=1'],
    [`[warning] Tracer lost 2 trace packets ${between} ${path}`, ''],
  ] as const) {
    t.same(lost(warning, ...records), [`lost 2 79747000000005${count}`], warning);
  }
});
