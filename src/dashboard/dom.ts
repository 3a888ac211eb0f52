/** Builds and updates elements. Strings only ever become text, so no name can become markup. */

export type Child = Node | string | false | null | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return furnish(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return furnish(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function furnish<Made extends Element>(element: Made, attributes: Attributes, children: Child[]) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...present(children));
  return element;
}

function present(children: Child[]): (Node | string)[] {
  return children.filter((child): child is Node | string => Boolean(child));
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}.`);
  return element;
}

/** Replaces only the children that differ, so a refresh spares a selection and a screen reader. */
export function fill(parent: Element, ...children: Child[]): void {
  const wanted = present(children).map((child) => {
    return typeof child === 'string' ? new Text(child) : child;
  });
  const old = [...parent.childNodes];
  wanted.forEach((node, i) => {
    const there = old[i];
    if (!there) parent.append(node);
    else if (!there.isEqualNode(node)) there.replaceWith(node);
  });
  for (const surplus of old.slice(wanted.length)) surplus.remove();
}

/** A piece of the page that is built once, and then shown new data. */
export interface Part<Data> {
  element: HTMLElement;
  show(data: Data): void;
}

/** Keeps one lasting child of `parent` for each item, so that controls in it keep their state. */
export function keyedList<Item>(
  parent: HTMLElement,
  keyOf: (item: Item) => string | number,
  create: (item: Item) => Part<Item>,
): (items: readonly Item[]) => void {
  let parts = new Map<string | number, Part<Item>>();
  return (items) => {
    const kept: typeof parts = new Map();
    for (const item of items) {
      const part = parts.get(keyOf(item)) ?? create(item);
      part.show(item);
      kept.set(keyOf(item), part);
    }
    for (const [key, { element }] of parts) if (!kept.has(key)) element.remove();
    parts = kept;
    arrange(parent, [...kept.values()]);
  };
}

/** Moving an element takes the focus from it, so the others move around the one that has it. */
function arrange(parent: HTMLElement, parts: { element: HTMLElement }[]): void {
  let place = parent.firstElementChild;
  for (const { element } of parts) {
    const stays = element === place || element.contains(document.activeElement);
    if (stays) place = element.nextElementSibling;
    else parent.insertBefore(element, place);
  }
}
