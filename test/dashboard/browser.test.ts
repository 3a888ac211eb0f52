/** The page in Chromium. The parts are in `browser/`, and share one process and one browser. */
import t from 'tap';
import { forecastTests } from './browser/forecast.ts';
import { journeyTests } from './browser/journey.ts';
import { measuredTests } from './browser/measured.ts';
import { robustnessTests } from './browser/robustness.ts';
import { uploadTests } from './browser/upload.ts';
import { usingTests } from './browser/using.ts';
import { FILE_TIMEOUT_MS, launch, needsChromium } from './support.ts';

const PARTS = {
  'what was measured': measuredTests,
  'the forecast': forecastTests,
  'finding one’s way': usingTests,
  'hard conditions': robustnessTests,
  'trace files': uploadTests,
  'the demo': journeyTests,
};

t.setTimeout(FILE_TIMEOUT_MS);

t.test('the dashboard', needsChromium, async (t) => {
  const browser = await launch(t);
  for (const [name, tests] of Object.entries(PARTS)) await t.test(name, (t) => tests(t, browser));
});
