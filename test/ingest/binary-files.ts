// Makes Parquet and xlsx files for tests.

import { deflateRawSync } from "node:zlib";
import { parquetWriteBuffer } from "hyparquet-writer";
import { crc32 } from "../../src/util/platform.js";

export const parquet = (options) => Buffer.from(parquetWriteBuffer(options));

function littleEndian(...fields) {
  return Buffer.concat(
    fields.map(([size, value]) => {
      const bytes = Buffer.alloc(size);
      bytes.writeUIntLE(value, 0, size);
      return bytes;
    }),
  );
}

export function zip(files) {
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes, { level: 1 });
    const sizes = littleEndian(
      [4, crc32(bytes)],
      [4, packed.length],
      [4, bytes.length],
      [4, name.length],
    );
    const common = Buffer.concat([littleEndian([2, 20], [2, 0], [2, 8], [4, 0]), sizes]);
    const entry = Buffer.concat([littleEndian([4, 0x04034b50]), common, name, packed]);
    directory.push(
      littleEndian([4, 0x02014b50], [2, 20]),
      common,
      Buffer.alloc(10),
      littleEndian([4, offset]),
      name,
    );
    entries.push(entry);
    offset += entry.length;
  }
  const [listing, count] = [Buffer.concat(directory), entries.length];
  const end = littleEndian(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, listing.length],
    [4, offset],
    [2, 0],
  );
  return Buffer.concat([...entries, listing, end]);
}

const relationships = (list) =>
  `<Relationships>${list.map(([type, target], i) => `<Relationship Id="r${i}" Type="urn:x/${type}" Target="${target}"/>`).join("")}</Relationships>`;

/** The parts of a workbook of one sheet, from the XML of its rows and of its shared strings. */
export const workbookParts = (rows, { strings = "", properties = "" } = {}) => ({
  "_rels/.rels": relationships([["officeDocument", "xl/workbook.xml"]]),
  "xl/_rels/workbook.xml.rels": relationships([
    ["worksheet", "/xl/sheet.xml"],
    ["sharedStrings", "strings.xml"],
    ["styles", "styles.xml"],
  ]),
  "xl/workbook.xml": `<x:workbook>${properties}<x:sheets><x:sheet name="S" r:id="r0"/></x:sheets></x:workbook>`,
  "xl/styles.xml":
    '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
  "xl/strings.xml": `<sst>${strings}</sst>`,
  "xl/sheet.xml": `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
});
