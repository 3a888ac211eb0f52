/** Options of the tools that change how fields are printed. */
import t from 'tap';
import { briefs, ftrace, ofType, read } from '../support.ts';

t.test("what perf adds to a line is no part of an irq's name", async (t) => {
  const [ip, short, addr] = [' ffffffff8111a2b3', '         c111a2b3', '               0'];
  const suffixes = [
    ...['', ip, short, addr, `${ip} fn`, `${ip} ([kernel.kallsyms])`],
    ...[`${addr}${ip} fn+0xb3 (/a b/vmlinux)`, `${short} [unknown] ([unknown])`],
  ];
  for (const name of ['eth0', 'PCIe PME ab', 'fe300000.mmc 1 (a) deadbeef']) {
    const head = `         swapper     0 [001]   1.000000: irq:irq_handler_entry: irq=30 name=${name}`;
    const irqs = ofType(read(suffixes.map((suffix) => head + suffix)), 'irq');
    t.same(
      irqs.map((irq) => irq.name),
      suffixes.map(() => name),
    );
  }
});

t.test("ftrace's fields option gives the same events", async (t) => {
  const n = (value: number | bigint) => `0x${value.toString(16)} (${value})`;
  const fn = 'function=f+0x0/0x140 (-2126048784)';
  const id = '0xffff891fe7c206f8';
  const pointer = `${id} (-130704851466504)`;
  const pairs = [
    ['cpu_idle: state=4294967295 cpu_id=1', `cpu_idle: state=0xffffffff (-1) cpu_id=${n(1)}`],
    ['timer_base_idle: is_idle=1 cpu=1', `timer_base_idle: is_idle=(1) cpu=${n(1)}`],
    [
      'tmigr_cpu_idle: cpu=1 nextevt=9223372036854775807',
      `tmigr_cpu_idle: nextevt=${n(2n ** 63n - 1n)} parent=${pointer} cpu=${n(1)}`,
    ],
    [
      `hrtimer_start: hrtimer=${id} function=f expires=2000000000`,
      `hrtimer_start: hrtimer=${pointer} ${fn} expires=${n(2e9)} mode=${n(0)} was_armed=(0)`,
    ],
    [
      `hrtimer_expire_entry: hrtimer=${id} function=f now=1000000000`,
      `hrtimer_expire_entry: hrtimer=${pointer} now=${n(1e9)} ${fn}`,
    ],
    [
      `timer_start: timer=${id} function=f expires=4296852628 [timeout=1] bucket_expiry=4296852629 cpu=1 idx=21 flags=P`,
      `timer_start: timer=${pointer} ${fn} expires=${n(4296852628)} bucket_expiry=${n(4296852629)} now=${n(4296852627)} flags=${n(0x5500001)}`,
    ],
  ];
  const [plain, fields] = [0, 1].map((i) =>
    briefs(
      read(
        pairs.map((pair) => ftrace(1, 1, pair[i]!)),
        250,
      ),
    ),
  );
  t.same([fields, fields?.length], [plain, pairs.length]);
});
