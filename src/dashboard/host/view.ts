/** One host: what was measured, and below it what is forecast. */
import { isProblem } from '../../client/retry.ts';
import { fill, html } from '../dom.ts';
import { hrefTo, type View } from '../route.ts';
import { statusFlag, labelsOf, lastReport } from '../parts/host-status.ts';
import { heading } from '../parts/layout.ts';
import { answersFetcher, type HostAnswers } from './answers.ts';
import { forecastSection } from './forecast/section.ts';
import { measuredSection } from './measured/section.ts';
import { warningsBanner } from './warnings.ts';

export function hostView(name: string): View {
  const fetchAnswers = answersFetcher(name);
  const back = html('a', { class: 'crumb' }, 'Fleet');
  const status = html('div', { class: 'chips' });
  const [warnings, measured, forecast] = [
    warningsBanner(),
    measuredSection(),
    forecastSection(name),
  ];
  // A link to an anchor would replace the route, which is in the URL's fragment.
  const jump = html('button', { type: 'button', class: 'jump' }, 'Go to the forecast');
  jump.addEventListener('click', () => {
    forecast.element.scrollIntoView();
    forecast.element.querySelector('h2')?.focus();
  });
  const content = html(
    'div',
    { class: 'stack' },
    warnings.element,
    measured.element,
    forecast.element,
  );
  const missing = html(
    'p',
    { class: 'card' },
    'The service has no host of this name. It will show here if it reports.',
  );
  const titlebar = html('div', { class: 'titlebar' }, back, heading(name), status, jump);
  return {
    element: html('div', { class: 'stack' }, titlebar, missing, content),
    async load(client, { horizonMs }) {
      const answers = await fetchAnswers(client, horizonMs).catch((error: unknown) => {
        if (!isProblem(error, 'unknown_host')) throw error;
      });
      return () => {
        back.href = hrefTo({ host: null });
        content.hidden = status.hidden = jump.hidden = !answers;
        missing.hidden = !content.hidden;
        if (!answers) return;
        fill(status, ...statusOf(answers));
        warnings.show(answers.host.quality);
        measured.show(answers);
        forecast.show(answers);
      };
    },
  };
}

function statusOf({ host }: HostAnswers) {
  return [
    ...labelsOf(host).map((label) => html('span', { class: 'chip', title: label }, label)),
    statusFlag(host),
    html('span', { class: 'note' }, `Last report: ${lastReport(host.silentForMs)}`),
  ];
}
