/** The static elements that both views are made of. */
import { html, type Child } from '../dom.ts';

export function card(title: string, aside: Child, ...body: Child[]): HTMLElement {
  const header = html('header', {}, html('h3', {}, title), aside);
  return html('section', { class: 'card', 'aria-label': title }, header, ...body);
}

export function note(...text: Child[]): HTMLElement {
  return html('p', { class: 'note' }, ...text);
}

/** Opens a group of cards, and says whether they are measured or forecast. It can take the focus. */
export function sectionHead(title: string, ...beside: Child[]): HTMLElement {
  return html('div', { class: 'section-head' }, html('h2', { tabindex: -1 }, title), ...beside);
}

/** Terms with what they mean, in view, since neither a finger nor a keyboard can point at a title. */
export function terms(entries: [term: string, ...meaning: Child[]][]): HTMLElement {
  const items = entries.map(([term, ...meaning]) =>
    html('div', {}, html('dt', {}, term), ' ', html('dd', {}, ...meaning)),
  );
  return html('dl', { class: 'terms' }, ...items);
}

/** A name from a trace. A right-to-left one does not reorder the words around it. */
export function givenName(name: string): HTMLElement {
  return html('bdi', {}, name);
}

/** In a narrow window a row of a wide table wraps, and each cell then shows its own `label`. */
export function labelledCell(label: string, kind: string, ...content: Child[]): HTMLElement {
  return html('td', { class: kind, 'data-label': label }, ...content);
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
  return stackedBar([{ share, kind }]);
}

export function stackedBar(parts: { share: number; kind: string }[]): HTMLElement {
  const spans = parts.map(({ share, kind }) => {
    const filled = html('span', { class: kind });
    filled.style.width = `${(Math.min(share || 0, 1) * 100).toFixed(1)}%`;
    return filled;
  });
  return html('span', { class: 'bar' }, ...spans);
}

/** The heading takes the focus when its view is entered. */
export function heading(text: string): HTMLElement {
  return html('h1', { tabindex: -1 }, text);
}
