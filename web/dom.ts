// Text enters the page through these alone, and so stays text.

export function byId<T extends Element = HTMLElement>(id: string): T {
  return document.querySelector<T>(`#${id}`)!;
}

type Attributes = Record<string, string | number>;

function filled<T extends Element>(element: T, attributes: Attributes, children: (Node | string)[]): T {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: (Node | string)[]): SVGElement {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Leaves equal text alone, which a screen reader would read again. */
export function say(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** On a small screen, what a button sets off may lie out of view. */
export function reveal(element: Element, block: ScrollLogicalPosition = "nearest"): void {
  element.scrollIntoView({ block });
}

export function smallButton(label: string, action: () => unknown): HTMLButtonElement {
  const button = html("button", { class: "small" }, label);
  button.addEventListener("click", action);
  return button;
}

/** Hands a file to the browser's downloads. */
export function save(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function degrees(angle: number): string {
  return `${Number(angle.toFixed(1))}°`;
}
