/** Builds and updates elements. Strings only ever become text, so no name can become markup. */

import { printable } from './format.ts';

export type Child = Node | string | false | null | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return populate(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return populate(
    document.createElementNS('http://www.w3.org/2000/svg', tag),
    attributes,
    children,
  );
}

function populate<Created extends Element>(
  element: Created,
  attributes: Attributes,
  children: Child[],
) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    const text = value === true ? '' : String(value);
    element.setAttribute(name, name === 'title' ? printable(text) : text);
  }
  element.append(...present(children));
  return element;
}

function present(children: Child[]): (Node | string)[] {
  return children
    .filter((child): child is Node | string => Boolean(child))
    .map((child) => (typeof child === 'string' ? printable(child) : child));
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}.`);
  return element;
}

/**
 * Sets the children of `parent`, but replaces only those that differ. A refresh then neither clears
 * the user's text selection nor makes a screen reader repeat what has not changed.
 */
export function fill(parent: Element, ...children: Child[]): void {
  const wanted = present(children).map((child) => {
    return typeof child === 'string' ? new Text(child) : child;
  });
  const old = [...parent.childNodes];
  wanted.forEach((node, i) => {
    const existing = old[i];
    if (!existing) parent.append(node);
    else if (!existing.isEqualNode(node)) existing.replaceWith(node);
  });
  for (const surplus of old.slice(wanted.length)) surplus.remove();
}

/** A piece of the page that is built once, and then shown new data. */
export interface Component<Data> {
  element: HTMLElement;
  show(data: Data): void;
}

/**
 * Returns a function that shows a list of items in `parent`. An item keeps its element for as long
 * as its key is in the list, so that controls in it keep their state.
 */
export function keyedList<Item>(
  parent: HTMLElement,
  keyOf: (item: Item) => string | number,
  create: (item: Item) => Component<Item>,
): (items: readonly Item[]) => void {
  let components = new Map<string | number, Component<Item>>();
  return (items) => {
    const kept: typeof components = new Map();
    for (const item of items) {
      const component = components.get(keyOf(item)) ?? create(item);
      component.show(item);
      kept.set(keyOf(item), component);
    }
    for (const [key, { element }] of components) if (!kept.has(key)) element.remove();
    components = kept;
    arrange(parent, [...kept.values()]);
  };
}

/** Puts the children in order. A moved element loses the focus, so the one that has it stays put. */
function arrange(parent: HTMLElement, components: { element: HTMLElement }[]): void {
  let cursor = parent.firstElementChild;
  for (const { element } of components) {
    const stays = element === cursor || element.contains(document.activeElement);
    if (stays) cursor = element.nextElementSibling;
    else parent.insertBefore(element, cursor);
  }
}
