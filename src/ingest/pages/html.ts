import { Parser } from "htmlparser2";
import type { Members } from "../records.js";

const UNSEEN = new Set("script style template noscript svg iframe rp".split(" "));
/** These elements may stand within a word. Every other element ends a line. */
const INLINE = new Set(
  "a abbr acronym b bdi bdo big cite code data del dfn em font i img ins kbd mark nobr q rb rp rt rtc ruby s samp small span strike strong sub sup time tt u var wbr".split(
    " ",
  ),
);
const NAVIGATION_TAGS = new Set(["nav", "footer"]);
const NAVIGATION_ROLES = new Set(["navigation", "contentinfo", "search", "banner"]);
/** The parser's work for each tag grows with the number of elements that are open. */
const MAX_OPEN_ELEMENTS = 10_000;

type Attributes = Readonly<Record<string, string | undefined>>;

/** What an element inherits from the elements around it. */
interface Scope {
  readonly tag: string;
  /** Where its text goes. A `reading` is a ruby annotation. */
  readonly text: "body" | "title" | "reading" | "nowhere";
  readonly inMain: boolean;
  readonly inNavigation: boolean;
  readonly inHeading: boolean;
}

interface Line {
  readonly text: string;
  readonly scope: Scope;
}

const PAGE: Scope = { tag: "", text: "body", inMain: false, inNavigation: false, inHeading: false };

const collapse = (text: string) => text.replace(/\s+/g, " ").trim();

function scopeOf(tag: string, attributes: Attributes, parent: Scope): Scope {
  const role = attributes.role?.toLowerCase() ?? "";
  const isMain = tag === "main" || role === "main" || "data-pagefind-body" in attributes;
  const isNavigation =
    NAVIGATION_TAGS.has(tag) || NAVIGATION_ROLES.has(role) || "data-pagefind-ignore" in attributes;
  // The end tags of rt and rp may be left out, and the parser then nests what follows in them.
  const inRuby = parent.tag === "rt" || parent.tag === "rp";
  let { text } = parent;
  if (UNSEEN.has(tag)) text = "nowhere";
  else if (tag === "rb" && inRuby) text = "body";
  else if (tag === "rt" && (inRuby || text === "body")) text = "reading";
  else if (tag === "title" && text === "body") text = "title";
  return {
    tag,
    text,
    inMain: parent.inMain || isMain,
    inNavigation: !isMain && (parent.inNavigation || isNavigation),
    inHeading: parent.inHeading || tag === "h1",
  };
}

/** Gathers the text of a page from the parser's events, a line for each block. */
class PageText {
  readonly lines: Line[] = [];
  title = "";
  description = "";
  readonly open: Scope[] = [PAGE];
  private line = "";
  /** The ruby annotations of the current line. They follow it, so that they split no word. */
  private readings = "";

  private get scope(): Scope {
    return this.open[this.open.length - 1];
  }

  enter(tag: string, attributes: Attributes): void {
    const scope = scopeOf(tag, attributes, this.scope);
    if (breaksLine(scope, this.scope)) this.endLine();
    this.open.push(scope);
    if (tag === "img") this.addText(` ${attributes.alt ?? ""} `);
    if (tag === "meta" && scope.text === "body" && attributes.name?.toLowerCase() === "description")
      this.description = attributes.content ?? "";
  }

  leave(): void {
    const { scope, open } = this;
    if (open.length === 1) return;
    if (breaksLine(scope, open[open.length - 2])) this.endLine();
    open.pop();
  }

  addText(text: string): void {
    const target = this.scope.text;
    if (target === "title") this.title += text;
    else if (target === "reading") this.readings += text;
    else if (target === "body") {
      this.line += text;
      // Readings of neighbouring characters belong to one word. Any text outside ruby ends it.
      if (this.readings && this.scope.tag !== "ruby" && this.scope.tag !== "rb")
        this.readings += " ";
    }
  }

  endLine(): void {
    const { scope } = this;
    const [text, readings] = [collapse(this.line), collapse(this.readings)];
    if (text) this.lines.push({ text, scope });
    if (readings) this.lines.push({ text: readings, scope: { ...scope, inHeading: false } });
    this.line = this.readings = "";
  }
}

function breaksLine(scope: Scope, parent: Scope): boolean {
  if (scope.text === "nowhere") return false;
  const changesPart = scope.inMain !== parent.inMain || scope.inNavigation !== parent.inNavigation;
  return changesPart || !INLINE.has(scope.tag);
}

function firstHeading(lines: readonly Line[]): string | undefined {
  const start = lines.findIndex(({ scope }) => scope.inHeading);
  if (start < 0) return undefined;
  const end = lines.findIndex(({ scope }, i) => i > start && !scope.inHeading);
  return lines
    .slice(start, end < 0 ? undefined : end)
    .map(({ text }) => text)
    .join(" ");
}

/**
 * What a reader sees of a page, with its title and description. Where the page marks its main
 * content, the body is that alone. Returns a string, the problem, for a page that is refused.
 */
export function readHtml(html: string): Members | string {
  const page = new PageText();
  let tooDeep = false;
  const parser: Parser = new Parser({
    onopentag(tag, attributes) {
      page.enter(tag, attributes);
      tooDeep ||= page.open.length > MAX_OPEN_ELEMENTS + 1;
      if (tooDeep) parser.pause();
    },
    ontext: (text) => page.addText(text),
    onclosetag: () => page.leave(),
  });
  parser.end(html);
  if (tooDeep) return `the page is nested more than ${MAX_OPEN_ELEMENTS} deep, which is the limit`;
  page.endLine();
  const main = page.lines.filter(({ scope }) => scope.inMain && !scope.inNavigation);
  const lines = main.length > 0 ? main : page.lines;
  const description = collapse(page.description);
  return {
    title: collapse(page.title) || (firstHeading(lines) ?? firstHeading(page.lines)),
    ...(description && { description }),
    body: lines.map(({ text }) => text).join("\n"),
  };
}
