// Defines <varve-search>. This script is small, since every page loads it. The engine and the index
// are fetched when a visitor first puts the cursor in the box.

import type { PublishedIndex, SearchResult } from "../src/browser.js";
import { element, type HitLayout, renderHit } from "./hits.js";
import STYLE from "./style.css";

/** The build puts here the engine's file, and then the others that a typeahead search needs. */
declare const ENGINE_FILES: readonly string[];

const DEFAULT_LIMIT = 8;
const MAX_LIMIT = 200;
/** A search waits this long for the next key, so that fast typing fetches nothing in vain. */
const PAUSE_MS = 60;

/** The words that the box shows. An attribute of the same name replaces each. */
const TEXTS = {
  label: "Search",
  "text-searching": "Searching…",
  "text-none": "No results",
  "text-results": "Results: {count}",
  "text-more": "Show more",
  "text-failed": "Search is not available",
};

/** A combobox, after the ARIA pattern: the focus stays in the input while arrows choose a hit. */
class SearchBox extends HTMLElement {
  readonly #input = element("input", {
    part: "input",
    type: "search",
    role: "combobox",
    autocomplete: "off",
    autocapitalize: "none",
    spellcheck: "false",
    enterkeyhint: "search",
    maxlength: "200",
    "aria-autocomplete": "list",
    "aria-controls": "hits",
    "aria-expanded": "false",
  });
  readonly #status = element("div", { part: "status", role: "status" });
  readonly #list = element("div", { id: "hits", role: "listbox" });
  readonly #panel = element("div", { part: "panel", hidden: "" }, this.#status, this.#list);
  #index: Promise<PublishedIndex> | undefined;
  #searching: AbortController | undefined;
  /** Resolves when the list shows the hits of the latest text. */
  #shown: Promise<void> = Promise.resolve();
  #selected = -1;

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    // Unlike a style element, this is allowed by a strict Content-Security-Policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    root.adoptedStyleSheets = [sheet];
    root.append(this.#input, this.#panel);
    this.#input.addEventListener("focus", () => {
      this.#open().catch(() => {});
      this.#expand(true);
    });
    this.#input.addEventListener("blur", () => this.#expand(false));
    this.#input.addEventListener("input", () => this.#search(this.#pageSize));
    this.#input.addEventListener("keydown", (event) => this.#onKey(event));
    // A click must not take the focus from the input, which would close the list under it.
    this.#panel.addEventListener("mousedown", (event) => event.preventDefault());
  }

  connectedCallback(): void {
    const label = this.#text("label");
    this.#input.placeholder = this.getAttribute("placeholder") ?? label;
    for (const part of [this.#input, this.#list]) part.setAttribute("aria-label", label);
  }

  get #pageSize(): number {
    const limit = Number.parseInt(this.getAttribute("limit") ?? "", 10);
    return limit > 0 ? Math.min(limit, MAX_LIMIT) : DEFAULT_LIMIT;
  }

  /** The published folder. By default it is the one that this script lies in. */
  get #source(): URL {
    const src = this.getAttribute("src");
    return src === null ? new URL(".", import.meta.url) : this.#folder(src);
  }

  get #layout(): HitLayout {
    const base = this.getAttribute("base");
    return {
      title: this.getAttribute("title-field") ?? "title",
      text: this.getAttribute("text-field") ?? "body",
      url: this.getAttribute("url-field") ?? "url",
      base: base === null ? new URL("..", this.#source) : this.#folder(base),
    };
  }

  #folder(path: string): URL {
    const url = new URL(path, document.baseURI);
    url.pathname = url.pathname.replace(/\/?$/, "/");
    return url;
  }

  #text(name: keyof typeof TEXTS): string {
    return this.getAttribute(name) ?? TEXTS[name];
  }

  /** A failure is not kept, so the next key tries again. */
  #open(): Promise<PublishedIndex> {
    this.#index ??= Promise.all(ENGINE_FILES.map((file) => import(file)))
      .then(([engine]) => (engine as typeof import("../src/browser.js")).openIndex(this.#source))
      .catch((error) => {
        this.#index = undefined;
        throw error;
      });
    return this.#index;
  }

  #search(limit: number, selected = -1): void {
    this.#searching?.abort();
    this.#searching = new AbortController();
    const { signal } = this.#searching;
    const text = this.#input.value;
    if (text.trim() === "") this.#list.replaceChildren();
    if (this.#list.childElementCount === 0) this.#status.textContent = this.#text("text-searching");
    this.#select(selected);
    this.#expand(true);
    if (text.trim() === "") return;
    const run = async () => {
      const [index] = await Promise.all([
        this.#open(),
        new Promise((go) => setTimeout(go, PAUSE_MS)),
      ]);
      const options = { typeahead: true, highlight: { snippets: 1 }, limit, signal };
      const result = await index.search(text, options);
      signal.throwIfAborted();
      this.#show(result, limit);
      this.#select(selected);
    };
    this.#shown = run().catch((error) => {
      if (signal.aborted) return;
      // The cause is for the site's author, not for its visitors.
      console.error(error);
      this.#list.replaceChildren();
      this.#status.textContent = this.#text("text-failed");
    });
  }

  #show({ hits, total, totalExact }: SearchResult, limit: number): void {
    const layout = this.#layout;
    const options: HTMLElement[] = hits.map((hit) => renderHit(hit, layout));
    if (hits.length === limit && (total > limit || !totalExact) && limit < MAX_LIMIT) {
      const more = element("div", { part: "more" }, this.#text("text-more"));
      more.onclick = () => this.#search(Math.min(MAX_LIMIT, limit + this.#pageSize), limit);
      options.push(more);
    }
    for (const [i, option] of options.entries()) {
      option.id = `hit-${i}`;
      option.tabIndex = -1;
      option.setAttribute("role", "option");
    }
    this.#list.replaceChildren(...options);
    const count = total.toLocaleString() + (totalExact ? "" : "+");
    this.#status.textContent =
      total === 0 ? this.#text("text-none") : this.#text("text-results").replace("{count}", count);
  }

  #onKey(event: KeyboardEvent): void {
    // While an input method composes a word, these keys belong to it.
    if (event.isComposing) return;
    const count = this.#list.childElementCount;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      const next = event.key === "ArrowDown" ? this.#selected + 1 : Math.max(this.#selected, 0) - 1;
      this.#expand(true);
      this.#select(count > 0 ? (next + count) % count : -1);
    } else if (event.key === "Enter") void this.#follow();
    else if (event.key === "Escape" && !this.#panel.hidden) this.#expand(false);
    else return;
    event.preventDefault();
  }

  /**
   * Follows the selected hit. Without one, it waits for the hits of the text and takes the first.
   */
  async #follow(): Promise<void> {
    const shown = this.#shown;
    if (this.#selected < 0) await shown;
    if (shown !== this.#shown) return;
    (this.#list.children[Math.max(0, this.#selected)] as HTMLElement | undefined)?.click();
  }

  #select(index: number): void {
    this.#selected = index;
    const options = [...this.#list.children];
    for (const [i, option] of options.entries())
      option.setAttribute("aria-selected", String(i === index));
    options[index]?.scrollIntoView({ block: "nearest" });
    this.#input.setAttribute("aria-activedescendant", options[index]?.id ?? "");
  }

  #expand(wanted: boolean): void {
    const expanded = wanted && this.#input.value.trim() !== "";
    this.#panel.hidden = !expanded;
    this.#input.setAttribute("aria-expanded", String(expanded));
  }
}

if (!customElements.get("varve-search")) customElements.define("varve-search", SearchBox);
