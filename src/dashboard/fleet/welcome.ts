import { SERVICE_URL } from '../connection.ts';
import { html } from '../dom.ts';

const URL_FLAG = `--url ${SERVICE_URL.replace(/\/$/, '')}`;

const EXAMPLES = [
  ['Stream a live machine', `sudo wakecast agent ${URL_FLAG}`],
  ['Send a recording', `wakecast send trace.txt ${URL_FLAG}`],
  [
    'Post events of your own',
    `curl ${SERVICE_URL}v1/hosts/web-1/events \\\n` +
      `  -d '{"events":[{"cpu":0,"irq":42,"ts":"5000010000","name":"eth0"}]}'`,
  ],
  ['Or look at a recorded fleet first', 'wakecast demo --port 0'],
];

/** What a service with no hosts shows: how to send it some. */
export function welcome(): HTMLElement {
  const examples = EXAMPLES.map(([title, command]) => {
    return html('li', {}, html('h3', {}, title), html('pre', {}, command));
  });
  return html(
    'section',
    { class: 'card welcome' },
    html('h2', {}, 'No host has reported yet'),
    html(
      'p',
      { class: 'muted' },
      'Send some kernel events, and this page shows who wakes each CPU, and when it will next wake.',
    ),
    html(
      'p',
      { class: 'target' },
      html('b', {}, 'Drop a trace file anywhere on this page'),
      'A trace.dat, a Perfetto trace, or ftrace, perf, systrace, babeltrace or CSV text: as it is, or in gzip, zip, xz, zstd or tar',
    ),
    html('ul', {}, ...examples),
    html(
      'p',
      { class: 'note' },
      'If the service has tokens, set WAKECAST_TOKEN for these commands, and give curl the header “Authorization: Bearer TOKEN”.',
    ),
  );
}
