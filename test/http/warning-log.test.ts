import { pino } from 'pino';
import t from 'tap';
import { MAX_LINES, WarningLog } from '../../src/http/warning-log.ts';
import { WARNINGS } from '../../src/model/quality/warnings.ts';
import { startApp, steadyIrqs } from '../support/app.ts';

const { bootIdsAlternate, clocksAlternate, restart, silence } = WARNINGS;

function recordingLogger() {
  const lines: { level: number; host: string; code: string; msg: string }[] = [];
  const logger = pino({ level: 'warn' }, { write: (line) => lines.push(JSON.parse(line)) });
  return { logger, lines };
}

function startLog() {
  const { logger, lines } = recordingLogger();
  const clock = { ms: 1e9 };
  const log = new WarningLog(logger, () => clock.ms);
  const note = (host: string, ...warnings: string[]) => log.note({ host, warnings });
  return { clock, lines, note };
}

t.test('each host has one line a minute for each of the two codes', async (t) => {
  const { clock, lines, note } = startLog();
  note('a', silence, 'Some other warning.', bootIdsAlternate);
  clock.ms += 59_999;
  note('a', clocksAlternate, restart);
  note('b', clocksAlternate);
  clock.ms += 1;
  note('a', clocksAlternate, restart);
  t.same(
    lines.map(({ host, code }) => `${host} ${code}`),
    ['a shared_name', 'a clock_change', 'b shared_name', 'a shared_name'],
  );
  t.has(lines[0], { level: 40, msg: bootIdsAlternate });

  clock.ms -= 3_600_000;
  note('a', restart);
  t.equal(lines.length, 5, 'a wall clock that is set back does not silence it');
});

t.test('a minute holds only so many lines', async (t) => {
  const { clock, lines, note } = startLog();
  for (let i = 0; i <= MAX_LINES; i++) note(`host-${i}`, restart);
  note('host-0', restart);
  t.equal(lines.length, MAX_LINES);
  clock.ms += 60_000;
  note(`host-${MAX_LINES}`, restart);
  t.equal(lines.length, MAX_LINES + 1);
});

t.test('two machines under one name are logged, on both routes', async (t) => {
  const { logger, lines } = recordingLogger();
  const { send, call } = await startApp(t, { logger });
  for (let i = 0; i < 8; i++) {
    const bootId = `boot-${i % 2}`;
    await send('twins', { ...steadyIrqs({ fromNs: 5e9 + i * 4e7 }), bootId });
    await call('POST', `/v1/hosts/traced/trace?bootId=${bootId}`, `cpu,irq,ts\n0,1,${i + 1}000\n`);
  }
  t.same(
    lines.map(({ host, code }) => `${host} ${code}`),
    ['twins shared_name', 'traced shared_name'],
  );
});
