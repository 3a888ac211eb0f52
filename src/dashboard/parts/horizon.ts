import { html, type Part } from '../dom.ts';
import { durationMs } from '../format.ts';
import { goTo } from '../navigation.ts';
import { HORIZONS_MS } from '../route.ts';

/** Chooses how far ahead the page looks. */
export function horizonPicker(): Part<number> {
  const buttons = HORIZONS_MS.map((horizonMs) => {
    const button = html('button', { type: 'button' }, durationMs(horizonMs));
    button.addEventListener('click', () => goTo({ horizonMs }));
    return button;
  });
  const element = html(
    'div',
    { class: 'horizon', role: 'group', 'aria-label': 'Look ahead' },
    html('span', { class: 'muted' }, 'Look ahead'),
    html('div', { class: 'segments' }, ...buttons),
  );
  return {
    element,
    show(horizonMs) {
      buttons.forEach((button, i) => {
        button.setAttribute('aria-pressed', String(HORIZONS_MS[i] === horizonMs));
      });
    },
  };
}
