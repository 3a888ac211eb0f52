/** Wires the page together: the view that the URL names, its refresh, and the masthead. */
import { ClientError, isProblem } from '../client/retry.ts';
import { connect, describeError, hasToken } from './connection.ts';
import { byId, fill } from './dom.ts';
import { fleetView } from './fleet/view.ts';
import { printable } from './format.ts';
import { hostView } from './host/view.ts';
import { Refresher } from './refresher.ts';
import { currentRoute, type View } from './route.ts';
import { tokenPrompt } from './token-prompt.ts';
import { acceptFiles } from './upload/accept.ts';

const main = byId('view');
const refresher = new Refresher({ load, fail });
const askForToken = tokenPrompt(() => refresher.refresh());
/** It is kept while a host is shown, so that its sorting and search are still there afterwards. */
const fleet = fleetView();
let shown: { host: string | null; view: View } = { host: null, view: fleet };
/** Why the latest load failed, or empty. */
let errorText = '';

async function load(): Promise<() => void> {
  const route = currentRoute();
  const { host } = route;
  const view = host === shown.host ? shown.view : host === null ? fleet : hostView(host);
  const draw = await view.load(connect(), route);
  return () => {
    const before = main.firstElementChild;
    if (before !== view.element) main.replaceChildren(view.element);
    draw();
    // The link that was followed is gone, so the keyboard starts again from the new heading.
    if (before && before !== view.element) view.element.querySelector('h1')?.focus();
    if (before !== view.element) scrollTo(0, 0);
    shown = { host, view };
    document.title = `${printable(host ?? 'Fleet')} · wakecast`;
    showStatus('');
  };
}

function fail(error: unknown): boolean {
  if (isProblem(error, 'unauthorized')) {
    byId('token').hidden = false;
    askForToken(hasToken() ? 'The service did not accept that token.' : undefined);
    showStatus(describeError(error));
    return false;
  }
  if (!(error instanceof ClientError)) reportError(error);
  showStatus(`${describeError(error)}${refresher.paused ? '' : ' The page keeps trying.'}`);
  return true;
}

function showStatus(newErrorText = errorText): void {
  errorText = newErrorText;
  const state = errorText ? 'Not updating' : refresher.paused ? 'Paused' : 'Live';
  fill(byId('error'), errorText);
  fill(byId('status'), state);
  fill(byId('pause'), refresher.paused ? 'Resume' : 'Pause');
  byId('status').dataset.state = state;
  main.classList.toggle('outdated', errorText !== '');
  if (hasToken()) byId('token').hidden = false;
}

byId('pause').addEventListener('click', () => {
  refresher.paused = !refresher.paused;
  showStatus();
});
byId('token').addEventListener('click', () => askForToken());
addEventListener('hashchange', () => refresher.refresh());
acceptFiles(() => refresher.refresh());
refresher.refresh();
