import t from 'tap';
import { formatTime } from '../../../src/model/time.ts';
import { wheelExpiry } from '../../../src/model/timers/wheel.ts';
import type { TraceReading } from '../../../src/trace/reader.ts';
import { briefs, ftrace, ofType, read } from '../support.ts';

const expiries = (reading: TraceReading) =>
  ofType(reading, 'timer').map(({ expires }) => formatTime(expires));

function start(seconds: number, now: number, timeout: number, rest = '', id = 'a1'): string {
  const times = `expires=${now + timeout} [timeout=${timeout}]`;
  return ftrace(0, seconds, `timer_start: timer=${id} function=f ${times} ${rest}`.trim());
}
const expiry = (seconds: number, now: number) =>
  ftrace(0, seconds, `timer_expire_entry: timer=b2 function=g now=${now}`);
const highres = (seconds: number, expires: string) =>
  ftrace(0, seconds, `hrtimer_start: hrtimer=c3 function=h/0x0 expires=${expires} softexpires=1`);
const highresExpiry = (seconds: number, now: string) =>
  ftrace(0, seconds, `hrtimer_expire_entry: hrtimer=d4 function=i now=${now}`);

t.test('the wheel rounds up, more coarsely the further ahead', async (t) => {
  const rounded = [-5, 0, 62, 63, 503, 504].map((ticks) => wheelExpiry(1000 + ticks, 1000, 250));
  t.same(rounded, [1001, 1001, 1063, 1064, 1504, 1536]);
});

t.test('the owner and the kind of a wheel timer', async (t) => {
  const kinds = { '': 'global', I: 'global', P: 'pinned', D: 'deferrable', 'D|P|I': 'deferrable' };
  for (const [flags, kind] of Object.entries(kinds)) {
    const line = start(10, 1000, 5, `bucket_expiry=1006 cpu=3 idx=1 flags=${flags}`);
    t.same(briefs(read([line], 250)), [
      `timer 3 10000000000 id=a1 expires=10024000000 kind=${kind} name=f`,
    ]);
  }
  const raw = ftrace(0, 10, `timer_start:   timer=a1 expires=1005 now=1000 flags=${0x100003}`);
  t.same(briefs(read([raw], 250)), ['timer 3 10000000000 id=a1 expires=10024000000 kind=pinned']);
});

t.test('HZ follows from two readings, and timers wait for it', async (t) => {
  for (const hz of [100, 250, 300, 1000]) {
    t.equal(read([expiry(10, 5000), expiry(11, 5000 + hz)]).batch.hz, hz);
  }
  const armed = start(10, 1000, 1000, 'bucket_expiry=2000 cpu=0 idx=1 flags=');
  t.match(read([armed]), { batch: { events: { length: 0 } }, warnings: [/tick rate/] });
  t.same(expiries(read([armed, expiry(11, 1250)])), ['14000000000']);
});

t.test("the host's hz wins, with a warning if the trace disagrees", async (t) => {
  const reading = read([expiry(10, 1000), expiry(11, 1250)], 100);
  t.match(reading.warnings, [/another tick rate/]);
});

t.test('a stale reading of jiffies does not move a timer', async (t) => {
  const reading = read([expiry(10, 1000), start(10.1, 1002, 50)], 250);
  t.same(expiries(reading), ['10212000000']);
});

t.test('jiffies wrap at 32 bits, or pass them', async (t) => {
  for (const later of [150, 2 ** 32 + 150]) {
    const reading = read([expiry(10, 2 ** 32 - 100), expiry(11, later), start(11, later, 9)]);
    t.same([reading.batch.hz, expiries(reading)], [250, ['11040000000']]);
  }
});

t.test("highres timers are moved onto the trace's clock", async (t) => {
  const after = (now: string) =>
    expiries(read([highresExpiry(10, now), highres(10.1, '10500000000')]));
  t.same(after('9999998000'), ['10500000000'], 'the same clock');
  t.same(after('9995200000'), ['10504800000'], '4.8 ms behind');
  t.same(after('10027000000'), ['10473000000'], '27 ms ahead');
});

t.test('timers on the wall clock wait for its offset', async (t) => {
  const armed = highres(11, '1800000005000000000');
  t.match(read([armed]).warnings, [/another clock/]);
  t.same(expiries(read([armed])), []);
  t.same(expiries(read([highresExpiry(10, '1800000000000000000'), armed])), ['15000000000']);
});

t.test('the flags that perf misprints give a timer of unknown kind', async (t) => {
  const fields = 'timer=0xa1 function=f expires=1005 [timeout=5] cpu=0 idx=1 flags=D|P|I';
  const reading = read([`   swapper     0 [000]    10.000000: timer:timer_start: ${fields}`], 250);
  t.match(ofType(reading, 'timer'), [{ kind: 'unknown' }]);
  t.match(reading.warnings, [/flags=D\|P\|I/]);
});

t.test('hidden ids do not merge timers', async (t) => {
  const hidden = '(____ptrval____)';
  const starts = [5, 9].map((ticks) => start(10, 1000, ticks, 'cpu=0 idx=1 flags=', hidden));
  const reading = read([...starts, ftrace(0, 10, `timer_cancel: timer=${hidden}`)], 250);
  t.equal(new Set(ofType(reading, 'timer').map(({ id }) => id)).size, 2);
  t.same(ofType(reading, 'timerCancel'), []);
  t.match(reading.warnings, [/ids are hidden/]);
});

t.test('the cancel just before an expiry is dropped, and an unseen timer may expire', async (t) => {
  const cancel = ftrace(0, 10, 'timer_cancel: timer=b2');
  const types = (...lines: string[]) => read(lines).batch.events.map(({ type }) => type);
  t.same(types(cancel), ['timerCancel']);
  t.same(types(cancel, expiry(10.000002, 1000)), ['timerExpire']);
  t.same(types(cancel, expiry(10.5, 1000)), ['timerCancel', 'timerExpire']);
});
