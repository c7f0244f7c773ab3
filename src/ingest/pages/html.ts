import { Parser } from "htmlparser2";

const UNSEEN = new Set("script style template noscript svg iframe".split(" "));
/** These go on within a word. Every other element ends one. */
const INLINE = new Set(
  "a abbr b bdi bdo big cite code data del dfn em font i ins kbd mark q s samp small span strike strong sub sup time tt u var wbr".split(
    " ",
  ),
);
/** The parser's work for each tag grows with the number that are open. */
const MAX_OPEN_ELEMENTS = 10_000;

const collapse = (text: string) => text.replace(/\s+/g, " ").trim();

/** What a reader sees of a page, a line for each block, with its title and description. A string is a refusal. */
export function readHtml(html: string): Record<string, string | undefined> | string {
  const lines: string[] = [];
  let [line, title, heading, description] = ["", "", "", ""];
  let [open, unseen, inTitle] = [0, 0, false];
  let headingFrom: number | undefined;
  const endLine = () => {
    if (line.trim() !== "") lines.push(collapse(line));
    line = "";
  };
  const parser: Parser = new Parser({
    onopentag(name, attributes) {
      if (++open > MAX_OPEN_ELEMENTS) parser.pause();
      if (UNSEEN.has(name)) unseen++;
      if (unseen > 0) return;
      if (!INLINE.has(name) && name !== "img") endLine();
      if (name === "title") inTitle = true;
      if (name === "h1") headingFrom = lines.length;
      if (name === "img") line += ` ${attributes.alt ?? ""} `;
      if (name === "meta" && attributes.name?.toLowerCase() === "description")
        description = attributes.content ?? "";
    },
    ontext(text) {
      if (unseen > 0) return;
      if (inTitle) title += text;
      else line += text;
    },
    onclosetag(name) {
      if (open <= MAX_OPEN_ELEMENTS) open--;
      if (UNSEEN.has(name)) unseen--;
      if (unseen > 0) return;
      if (!INLINE.has(name) && name !== "img") endLine();
      if (name === "title") inTitle = false;
      if (name === "h1" && headingFrom !== undefined)
        heading ||= lines.slice(headingFrom).join(" ");
    },
  });
  parser.end(html);
  if (open > MAX_OPEN_ELEMENTS)
    return `the page is nested more than ${MAX_OPEN_ELEMENTS} deep, which is the limit`;
  endLine();
  return {
    title: collapse(title) || heading || undefined,
    ...(description.trim() && { description: collapse(description) }),
    body: lines.join("\n"),
  };
}
