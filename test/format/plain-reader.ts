// A reader of formats 1 and 2 that follows docs/format.md and shares no code with Varve. It is plain
// rather than fast.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";
import { crc32, Input, sum, times, wtf8 } from "./plain-bytes.js";
import { readTerm } from "./plain-terms.js";
import { readVectors } from "./plain-vectors.js";

const hex = (crc) => crc.toString(16).padStart(8, "0");

function readManifest(folder, name) {
  const bytes = readFileSync(join(folder, name));
  assert.equal(
    `${bytes.subarray(0, 24)}`,
    `{"checksum":"${hex(crc32(bytes.subarray(24)))}",\n`,
    `${name} is damaged`,
  );
  return JSON.parse(`${bytes}`);
}

export function newestManifest(folder) {
  let manifest = readManifest(folder, "varve.json");
  const mark = manifest.index.replaceAll("-", "").slice(0, 12);
  const nameOf = (sequence) =>
    `commits/${`${999999999999 - sequence}`.padStart(12, "0")}-${mark}.json`;
  const listed = readdirSync(join(folder, "commits")).filter((name) =>
    name.endsWith(`-${mark}.json`),
  );
  if (listed.length > 0) manifest = readManifest(folder, `commits/${listed.sort()[0]}`);
  while (existsSync(join(folder, nameOf(manifest.sequence + 1)))) {
    manifest = readManifest(folder, nameOf(manifest.sequence + 1));
  }
  assert(manifest.format === 1 || manifest.format === 2);
  assert(existsSync(join(folder, manifest.witness)));
  return manifest;
}

export function readContent(folder, { name, id, length, checksum }) {
  const stored = readFileSync(join(folder, name)).subarray(0, length);
  const frames = times(Math.ceil(length / 4096), (n) => stored.subarray(4096 * n, 4096 * (n + 1)));
  for (const [n, frame] of frames.entries()) {
    const seed = crc32(Buffer.from(id)) ^ Math.imul(n, 0x9e3779b1);
    assert.equal(
      frame.readUInt32LE(frame.length - 4),
      crc32(frame.subarray(0, -4), seed),
      `${name} is damaged`,
    );
  }
  assert.equal(hex(crc32(Buffer.concat(frames.map((frame) => frame.subarray(-4))))), checksum);
  return Buffer.concat(frames.map((frame) => frame.subarray(0, -4)));
}

function parseRecord(text) {
  const record = JSON.parse(text);
  if (!Array.isArray(record)) return record;
  for (const [type, ...path] of record.slice(1)) {
    const key = path.pop();
    const holder = path.reduce((outer, step) => outer[step], record[0]);
    if (type === "bigint") holder[key] = BigInt(holder[key]);
    else
      holder[key] = new globalThis[type](
        type === "Uint8Array" ? Buffer.from(holder[key], "base64") : holder[key],
      );
  }
  return record[0];
}

function addToDigits(value, difference) {
  const digits = value.match(/\d/g) ?? [];
  const last = digits.splice(-15);
  const sum = `${Number(last.join("")) + difference}`.padStart(last.length, "0");
  digits.push(...sum);
  return value.replace(/\d/g, () => digits.shift());
}

function joinColumns(text) {
  const sections = text.split("\x03").map((section) => section.split("\0"));
  const [, templates, numbers, ...columns] = sections;
  const pieces = templates.map((template) => template.split("\x01"));
  const names = [...new Set(pieces.flatMap((between) => between.slice(0, -1)))];
  for (const column of columns) {
    for (const [i, value] of column.entries())
      if (value[0] === "\x01") column[i] = addToDigits(column[i - 1], Number(value.slice(1)));
  }
  return numbers.map((number) => {
    const between = pieces[number];
    const values = between.slice(0, -1).map((name) => columns[names.indexOf(name)].shift());
    const unquote = (part, i) => (i > 0 ? values[part.charCodeAt(0) - 48] + part.slice(1) : part);
    const whole = values.map((value) => value.split("\x02").map(unquote).join(""));
    return between.map((piece, i) => piece + (whole[i] ?? "")).join("");
  });
}

function inflateRecords([count, stored]) {
  const block = new Input(stored);
  const length = block.varint();
  const text = inflateRawSync(stored.subarray(block.at));
  const records = text[0] === 3 ? [...joinColumns(`${text}`), ""] : `${text}`.split("\0");
  assert.deepEqual([text.length, records.length, records.pop()], [length, count + 1, ""]);
  return records.map(parseRecord);
}

function reach(holder, name) {
  if (Array.isArray(holder)) return holder.flatMap((element) => reach(element, name));
  if (typeof holder !== "object" || holder === null) return [];
  const below = [...name.matchAll(/\./g)].flatMap(({ index }) =>
    reach(holder[name.slice(0, index)], name.slice(index + 1)),
  );
  return Object.hasOwn(holder, name) ? [[holder, name], ...below] : below;
}

function makePlace(holder, name) {
  const [head, ...rest] = name.split(".");
  if (rest.length > 0 && !Object.hasOwn(holder, head)) holder[head] = {};
  return rest.length > 0 && holder[head]?.constructor === Object
    ? makePlace(holder[head], rest.join("."))
    : [holder, name];
}

function applyUpdate(document, field, code, [value]) {
  const places = reach(document, field);
  const forms = {
    n: () => value,
    s: () => value,
    b: () => value === 1,
    d: () => new Date(value),
    i: () => new Date(value).toISOString(),
  };
  if (code !== "x") {
    const [holder, key] = places.shift() ?? makePlace(document, field);
    holder[key] = forms[code] ? forms[code]() : parseRecord(code).value;
  }
  for (const [holder, key] of places) delete holder[key];
}

function restoreVector(document, field, vector) {
  const [[holder, key]] = reach(document, field);
  const shortest = (x) =>
    times(9, (digits) => Number(x.toPrecision(digits + 1))).find((y) => Math.fround(y) === x);
  holder[key] = globalThis[holder[key].replace("~", "")].from(
    holder[key].endsWith("~") ? vector.map(shortest) : vector,
  );
}

function readNumbers(input, count) {
  const places = input.u8();
  if (places === 255) return times(count, () => input.f64());
  const [base, step] = [input.f64(), input.varint()];
  return input.packed(count).map((k) => (base + k * step) / 10 ** places);
}

/** A segment's file, or an update file. */
class Sections {
  constructor(folder, { file, hotOffset }, maxDoc) {
    this.content = readContent(folder, file);
    this.maxDoc = maxDoc;
    const hot = this.at(hotOffset);
    assert.equal(hot.varint(), maxDoc);
    this.entries = new Map(times(hot.varint(), () => [wtf8(hot.sized()), hot.sized()]));
  }

  at(offset) {
    return new Input(this.content.subarray(offset));
  }

  entry(name) {
    return this.entries.has(name) ? new Input(this.entries.get(name)) : undefined;
  }

  inWarmArea(offset) {
    return this.at(this.entry("warm").varint() + offset);
  }

  /** The blocks of a flat map, each as its number of documents and its bytes. */
  blocksOf(map) {
    const section = this.at(map.varint());
    const table = section.take(map.varint());
    const blocks = times(map.varint(), () => [map.varint(), section.take(map.varint())]);
    return { table, blocks };
  }

  /** The same from a paged map, whose windows it checks. */
  pagedBlocks(entry) {
    const codec = entry.u8();
    const table = this.at(entry.varint()).take(entry.varint());
    const pages = this.inWarmArea(entry.varint());
    const blocks = times(entry.varint(), () => {
      const [docs, length, own, before, after] = times(5, () => entry.varint());
      const page = this.blocksOf(new Input(pages.take(own))).blocks;
      let [doc, start] = [0, 0];
      for (const [count, bytes] of page) {
        for (const end = doc + count; doc < end; doc++) {
          const estimate = Math.floor((doc * length) / docs);
          assert(estimate - before <= start && start + bytes.length <= estimate + after);
        }
        start += bytes.length;
      }
      return page;
    });
    return { codec, table, blocks: blocks.flat() };
  }

  storedDocuments() {
    const paged = this.entry("stored");
    return paged ? this.pagedBlocks(paged) : this.blocksOf(this.entry("documents"));
  }

  records() {
    const map = this.storedDocuments();
    if (map.codec === 1) return map.blocks.flatMap(inflateRecords);
    const table = new Input(map.table);
    const symbols = times(256, (byte) => Buffer.of(byte));
    const parts = table.bytes.length > 0 ? table.packed(2 * table.varint()) : [];
    for (let i = 0; i < parts.length; i += 2)
      symbols.push(Buffer.concat([symbols[parts[i]], symbols[parts[i + 1]]]));
    const width = (symbols.length - 1).toString(2).length;
    return map.blocks.flatMap(([count, stored]) => {
      const block = new Input(stored);
      return block.packed(count).map((stated) => {
        const bytes = block.take(stated >> 1);
        const codes =
          stated & 1 && new Input(bytes).values(Math.floor((8 * bytes.length) / width), width);
        return parseRecord(`${codes ? Buffer.concat(codes.map((code) => symbols[code])) : bytes}`);
      });
    });
  }

  column(name) {
    const entry = this.entry(`column:${name}`);
    if (!entry) return times(this.maxDoc, () => []);
    const [kind, section] = [entry.u8(), this.at(entry.varint())];
    return times(Math.ceil(this.maxDoc / 2048), (index) => {
      const docs = Math.min(2048, this.maxDoc - 2048 * index);
      const block = new Input(section.take(entry.varint()));
      if (block.bytes.length === 0) return times(docs, () => []);
      entry.varint();
      times(2, () => (kind === 0 ? entry.f64() : entry.sized()));
      const counts = block.u8() === 1 ? block.packed(docs) : times(docs, () => 1);
      const distinct =
        kind === 0
          ? []
          : block
              .frontCoded()
              .map(([bytes]) => (kind === 1 ? wtf8(bytes) : Uint8Array.from(bytes)));
      const values =
        kind === 0
          ? readNumbers(block, sum(counts))
          : block.packed(sum(counts)).map((i) => distinct[i]);
      return counts.map((count) => values.splice(0, count));
    }).flat();
  }

  lengths(name) {
    const lengthOf = (r) => 24 + (r < 8 ? r : (8 + (r % 8)) * 2 ** (Math.floor(r / 8) - 1));
    return [...this.at(this.entry(`norms:${name}`).varint()).take(this.maxDoc)].map((byte) =>
      lengthOf(byte - 24),
    );
  }

  /** Also checks the norms beside the postings against those of the field. */
  postings(name, field, wanted) {
    const { postings, norms } = readTerm(this, name, field, wanted);
    if (norms.length > 0) {
      const all = this.at(this.entry(`norms:${name}`).varint()).take(this.maxDoc);
      assert.deepEqual(
        norms,
        postings.map(({ doc }) => all[doc]),
      );
    }
    return postings;
  }
}

function readDeletions(folder, { file, maxDoc, deletions }) {
  if (!deletions) return [];
  const input = new Input(readContent(folder, deletions.file));
  assert.deepEqual(
    [wtf8(input.sized()), input.varint(), input.varint()],
    [file.id, maxDoc, deletions.count],
  );
  if (input.u8() === 1) return input.bitset(Math.ceil(maxDoc / 32));
  const docs = [];
  while (docs.length < deletions.count) docs.push((docs.at(-1) ?? -1) + input.varint() + 1);
  return docs;
}

export function openSegment(folder, segment, fields) {
  const main = new Sections(folder, segment, segment.maxDoc);
  const updates = new Map(
    Object.entries(segment.updates ?? {}).map(([name, update]) => [
      name,
      new Sections(folder, update, segment.maxDoc),
    ]),
  );
  const deleted = new Set(readDeletions(folder, segment));
  const live = (items) => items.filter((_, doc) => !deleted.has(doc));
  const sourceOf = (name) => updates.get(name) ?? main;
  const vectors = (name) => readVectors(main, name);
  return {
    vectors,
    table: () => main.storedDocuments().table.toString("base64"),
    isLongList: (name, term) => readTerm(main, name, fields[name], term).isLong,
    values: (name) => live(sourceOf(name).column(name)),
    lengths: (name) => live(main.lengths(name)),
    postings: (name, term) =>
      sourceOf(name)
        .postings(name, fields[name], term)
        .filter(({ doc }) => !deleted.has(doc)),
    documents() {
      const documents = main.records();
      for (const name of Object.keys(fields)) {
        for (const [doc, vector] of vectors(name)?.byDoc ?? [])
          restoreVector(documents[doc], name, vector);
      }
      for (const [name, update] of updates) {
        const values = update.column(name);
        for (const [doc, [code]] of update.column(`${name}\0given`).entries()) {
          if (code) applyUpdate(documents[doc], name, code, values[doc]);
        }
      }
      return live(documents);
    },
  };
}
