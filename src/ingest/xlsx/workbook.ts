// What the sheets of a workbook share: their list, their strings and their number formats.

import { posix } from "node:path";
import { UnreadableError } from "../records.js";
import type { Archive } from "./archive.js";
import { type CellFormat, cellFormat } from "./number-formats.js";

/** The shared strings are held in memory. Each also counts `STRING_OVERHEAD` towards this. */
const MAX_STRING_BYTES = 512 * 2 ** 20;
const STRING_OVERHEAD = 32;

export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** By a cell's style number. */
  readonly formats: readonly CellFormat[];
}

interface Relationship {
  readonly id: string | undefined;
  readonly type: string;
  readonly part: string;
}

/** Gathers a string from its `t` elements. Phonetic guides, in `rPh`, are not part of it. */
export class RichText {
  private value = "";
  private inText = false;
  private inGuide = false;

  open(tag: string): void {
    if (tag === "rPh") this.inGuide = true;
    this.inText = tag === "t" && !this.inGuide;
  }

  text(text: string): void {
    if (this.inText) this.value += text;
  }

  close(tag: string): void {
    if (tag === "rPh") this.inGuide = false;
    this.inText = false;
  }

  take(): string {
    const { value } = this;
    this.value = "";
    return unescapeCell(value);
  }
}

/** Excel writes a character that XML cannot hold as `_x000D_`. Line ends become LF, as in CSV. */
export function unescapeCell(text: string): string {
  return text
    .replace(/_x([\da-fA-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/\r\n?/g, "\n");
}

async function relationshipsOf(archive: Archive, part: string): Promise<Relationship[]> {
  const folder = posix.dirname(part);
  const list = posix.join(folder, "_rels", `${posix.basename(part)}.rels`);
  const found: Relationship[] = [];
  if (!archive.has(list)) return found;
  await archive.parse(list, {
    open(tag, { Id: id, Type = "", Target = "" }) {
      const target = Target.startsWith("/") ? Target.slice(1) : posix.join(folder, Target);
      if (tag === "Relationship") found.push({ id, type: posix.basename(Type), part: target });
    },
  });
  return found;
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const current = new RichText();
  let bytes = 0;
  await archive.parse(part, {
    open: (tag) => current.open(tag),
    text: (text) => current.text(text),
    close(tag) {
      current.close(tag);
      if (tag !== "si") return false;
      const text = current.take();
      strings.push(text);
      bytes += 2 * text.length + STRING_OVERHEAD;
      if (bytes > MAX_STRING_BYTES) {
        throw new UnreadableError(
          `the workbook's text takes more than ${MAX_STRING_BYTES} bytes, which is the limit. Save the sheet as CSV`,
        );
      }
      return true;
    },
  });
  return strings;
}

async function readFormats(archive: Archive, part: string, from1904: boolean) {
  const patterns = new Map<number, string>();
  const ids: number[] = [];
  let section = "";
  await archive.parse(part, {
    open(tag, { numFmtId = "0", formatCode = "" }) {
      if (["numFmts", "cellStyleXfs", "cellXfs", "dxfs"].includes(tag)) section = tag;
      else if (tag === "numFmt" && section === "numFmts")
        patterns.set(Number(numFmtId), formatCode);
      else if (tag === "xf" && section === "cellXfs") ids.push(Number(numFmtId));
    },
  });
  const formats = new Map(
    [...new Set(ids)].map((id) => [id, cellFormat(id, patterns.get(id), from1904)]),
  );
  return ids.map((id) => formats.get(id) as CellFormat);
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const main = (await relationshipsOf(archive, "")).find(({ type }) => type === "officeDocument");
  const related = main?.part.endsWith(".xml") ? await relationshipsOf(archive, main.part) : [];
  const worksheets = new Map(
    related.filter(({ type }) => type === "worksheet").map(({ id, part }) => [id, part]),
  );
  if (!main || worksheets.size === 0) {
    throw new UnreadableError(
      "this is a ZIP archive or an Office file, but no xlsx workbook: unpack it, or save it as xlsx, CSV or text",
    );
  }
  const sheets: Sheet[] = [];
  let from1904 = false;
  await archive.parse(main.part, {
    open(tag, attributes) {
      const { name = "", state = "visible", date1904 } = attributes;
      if (tag === "workbookPr") from1904 ||= date1904 === "1" || date1904 === "true";
      if (tag !== "sheet") return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
      const part = worksheets.get(id);
      if (part) sheets.push({ name, part, isHidden: state !== "visible" });
    },
  });
  const [strings, styles] = ["sharedStrings", "styles"].map(
    (wanted) => related.find(({ type, part }) => type === wanted && archive.has(part))?.part,
  );
  return {
    sheets,
    strings: strings ? await readStrings(archive, strings) : [],
    formats: styles ? await readFormats(archive, styles, from1904) : [],
  };
}
