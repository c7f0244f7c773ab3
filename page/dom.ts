type Child = Node | string | false | undefined;

interface Settings {
  readonly class?: string;
  readonly attributes?: Readonly<Record<string, string>>;
  /** Numbers for the style sheet, as custom properties. */
  readonly sizes?: Readonly<Record<string, number>>;
}

const present = (children: readonly Child[]) =>
  children.filter((child) => child !== false && child !== undefined);

/**
 * Makes an element. All elements are made here, and a string always becomes a text node, never
 * markup.
 */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  settings: Settings,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (settings.class) made.className = settings.class;
  for (const [name, value] of Object.entries(settings.attributes ?? {}))
    made.setAttribute(name, value);
  for (const [name, value] of Object.entries(settings.sizes ?? {}))
    made.style.setProperty(`--${name}`, String(value));
  made.append(...present(children));
  return made;
}

export const span = (name: string, ...children: Child[]) =>
  element("span", { class: name }, ...children);
export const remark = (text: string) => element("p", { class: "remark" }, text);
export const byId = <T extends HTMLElement>(id: string) => document.getElementById(id) as T;

interface ButtonSettings extends Settings {
  /** Tells which button has the focus after its part of the page was drawn anew. */
  readonly key: string;
  readonly label?: string;
  readonly pressed?: boolean;
  readonly press: () => void;
}

export function button(
  { key, label, pressed, press, ...rest }: ButtonSettings,
  ...children: Child[]
) {
  const attributes = {
    type: "button",
    "data-key": key,
    ...(label && { "aria-label": label, title: label }),
    ...(pressed !== undefined && { "aria-pressed": String(pressed) }),
  };
  const made = element("button", { ...rest, attributes }, ...children);
  made.addEventListener("click", press);
  return made;
}

/** Replaces what a part of the page holds, and keeps the keyboard's place in it. */
export function draw(id: string, ...children: Child[]): void {
  const part = byId(id);
  const focused =
    part.contains(document.activeElement) && (document.activeElement as HTMLElement).dataset.key;
  part.replaceChildren(...present(children));
  if (!focused) return;
  const keyed = [...part.querySelectorAll<HTMLElement>("[data-key]")];
  const next = keyed.find(({ dataset }) => dataset.key === focused) ?? keyed[0] ?? byId("query");
  next.focus({ preventScroll: true });
}

/** Makes a row of buttons one stop for the Tab key, within which the arrow keys move. */
export function toolbar(name: string, label: string, buttons: readonly HTMLElement[]): HTMLElement {
  const row = element(
    "div",
    { class: name, attributes: { role: "toolbar", "aria-label": label } },
    ...buttons,
  );
  const stop = buttons.find((each) => each.getAttribute("aria-pressed") === "true") ?? buttons[0];
  for (const each of buttons) each.tabIndex = each === stop ? 0 : -1;
  row.addEventListener("keydown", (event) => {
    const at = buttons.indexOf(event.target as HTMLElement);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: buttons.length - 1 }[
      event.key
    ];
    if (to === undefined) return;
    event.preventDefault();
    buttons[to]?.focus();
  });
  return row;
}
