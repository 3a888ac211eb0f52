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
  t.match(stdout, /timing hits +[\d.]+% +65\.2%/);
  t.match(stdout, /count error +[\d.]+% +14\.2%/);
});

t.test('with --json it gives each file and the mean', async (t) => {
  const { files: scored, mean } = JSON.parse(
    (await wakecast(['score', '--json', '--timer-model=local', ...files])).stdout,
  );
  const [first, second] = scored.map(({ interrupts }) => interrupts.models.kernel.hits);
  t.equal(mean.hits.kernel, (first + second) / 2);
  t.equal(scored[0].wakeups, null);
  t.match(scored[0], {
    wakeupsNotScored: /no cpu_idle/,
    warnings: [/--timer-model has no effect/],
  });
  t.has(scored[1], { timerModel: 'local', timerModelFrom: 'setting' });
  t.equal(mean.timing.model, scored[1].wakeups.timing.model);
});
