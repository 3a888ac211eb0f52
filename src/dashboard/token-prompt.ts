import { keepToken } from './connection.ts';
import { fill, html } from './dom.ts';

/** Adds the dialog to the page. Returns a function that opens it, with a reason if one is given. */
export function tokenPrompt(onToken: () => void): (reason?: string) => void {
  const input = html('input', {
    type: 'password',
    autocomplete: 'off',
    // Only printable ASCII can go in a header. Spaces around a pasted token are trimmed.
    pattern: '\\s*[!-~]*\\s*',
    title: 'A token is printable ASCII, with no spaces.',
  });
  const why = html('p', { class: 'bad' });
  const cancel = html('button', { type: 'button' }, 'Cancel');
  const form = html(
    'form',
    {},
    html('h2', { id: 'token-title' }, 'Enter a token'),
    html(
      'p',
      { class: 'muted' },
      'Use one from the service’s WAKECAST_TOKEN or WAKECAST_READ_TOKEN. ' +
        'It is kept until this tab is closed.',
    ),
    html('label', { class: 'field' }, 'Token', input),
    why,
    html('div', { class: 'actions' }, cancel, html('button', { class: 'primary' }, 'Use token')),
  );
  const dialog = html('dialog', { 'aria-labelledby': 'token-title' }, form);
  document.body.append(dialog);

  cancel.addEventListener('click', () => dialog.close());
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    keepToken(input.value.trim());
    form.reset();
    dialog.close();
    onToken();
  });
  return (reason) => {
    fill(why, reason);
    if (!dialog.open) dialog.showModal();
  };
}
