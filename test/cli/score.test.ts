import t from 'tap';
import { wakecast } from './support.ts';

const files = ['test/fixtures/irq/vm-bursts.csv.gz', 'recordings/4cpu.txt.gz'];

t.test('it prints the models side by side, with the baselines', async (t) => {
  const { code, stdout } = await wakecast(['score', ...files]);
  t.equal(code, 0);
  t.match(stdout, /kernel +57\.3%.*\n +last +27\.4%.*\n +menu .*\n +adaptive /);
  t.match(stdout, /variance +[\d.]+%.*\n +kernel /);
  t.match(stdout, /36 +virtio1-req\.0 +2,452/);
  t.match(stdout, /with the pull timer model/);
  t.match(stdout, /fresh +samples +500 ms old +samples\n +timing hits( +[\d.]+% +[\d,]+){2}\n/);
  t.match(stdout, /kernel's next timer +65\.2%/);
  t.match(stdout, /rate of the last 2 s +14\.2%/);
  t.match(stdout, /Wakeups, fresh:.*Wakeups, from data 500 ms old:.*Next interrupt hits:/s);
});

t.test('with --json it gives each file and the mean', async (t) => {
  const { files: scored, mean } = JSON.parse(
    (await wakecast(['score', '--json', '--timer-model=local', '--after-ms=120', ...files])).stdout,
  );
  const [first, second] = scored.map(({ interrupts }) => interrupts.models.kernel.hits);
  t.equal(mean.hits.kernel, (first + second) / 2);
  t.equal(scored[0].wakeups, null);
  t.match(scored[0], {
    wakeupsNotScored: /no cpu_idle/,
    warnings: [/--timer-model has no effect/, /--after-ms has no effect/],
  });
  t.has(scored[1], { timerModel: 'local', timerModelFrom: 'setting' });
  t.equal(mean.timing.model, scored[1].wakeups.timing.model);
  const { aged } = scored[1].wakeups;
  t.equal(aged.afterMs, 120);
  t.equal(mean.aged.coverageOffBy, Math.abs(aged.answers.coverage - 0.8));
});
