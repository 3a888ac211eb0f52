/** The static elements that both views are made of. */
import { html, type Child } from '../dom.ts';

export function card(title: string, aside: Child, ...body: Child[]): HTMLElement {
  const header = html('header', {}, html('h2', {}, title), aside);
  return html('section', { class: 'card', 'aria-label': title }, header, ...body);
}

export function note(...text: Child[]): HTMLElement {
  return html('p', { class: 'note' }, ...text);
}

/** Sets what is between backticks as code. Every part is still only text. */
export function withCode(text: string): Child[] {
  return text.split(/`([^`]+)`/).map((part, i) => (i % 2 === 1 ? html('code', {}, part) : part));
}

export function stat(name: string, value: string, detail: Child): HTMLElement {
  return html(
    'div',
    { class: 'stat' },
    html('dt', {}, name),
    html('dd', { class: 'value' }, value),
    html('dd', { class: 'note' }, detail),
  );
}

/** A scrolling box. It can take the focus, so that the keyboard can scroll it. */
export function scroller(name: string, content: HTMLElement): HTMLElement {
  return html(
    'div',
    { class: 'scroller', tabindex: 0, role: 'group', 'aria-label': name },
    content,
  );
}

/** `kind` is the CSS class that colours it. A screen reader skips it, so give the value beside it. */
export function bar(share: number, kind = ''): HTMLElement {
  const filled = html('span', { class: kind });
  filled.style.width = `${(Math.min(share || 0, 1) * 100).toFixed(1)}%`;
  return html('span', { class: 'bar' }, filled);
}

/** The heading takes the focus when its view is entered. */
export function heading(text: string): HTMLElement {
  return html('h1', { tabindex: -1 }, text);
}
