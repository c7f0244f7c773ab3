// Terms and postings, in the small layout and the large one, as docs/format.md describes them.

import assert from "node:assert/strict";
import { Input, sum, times, wtf8 } from "./plain-bytes.js";

const passImpacts = (input) => times(input.u8(), () => [input.varint(), input.u8()]);

/** `last` is the last document of the block before, and `end` that of this one, if it is known. */
function readBlock(input, count, hasFreqs, last, end) {
  if (end !== undefined && hasFreqs) passImpacts(input);
  const docs = [];
  if (input.bytes[input.at] === 255) {
    input.u8();
    const first = Math.floor((last + 1) / 32);
    docs.push(...input.bitset(Math.floor(end / 32) - first + 1).map((bit) => 32 * first + bit));
  } else for (const gap of input.packed(count)) docs.push((docs.at(-1) ?? last) + gap + 1);
  const freqs = hasFreqs ? input.packed(count) : [];
  return docs.map((doc, i) => ({ doc, freq: (freqs[i] ?? 0) + 1 }));
}

function readPostings(input, docFreq, hasFreqs) {
  const blocks = Math.ceil(docFreq / 128);
  const skips = blocks > 1 ? times(blocks, () => times(3, () => input.u32())) : [];
  if (blocks > 1 && hasFreqs) passImpacts(input);
  return times(blocks, (block) => {
    if (blocks > 1) assert.equal(input.at, skips[block][1]);
    const count = Math.min(128, docFreq - 128 * block);
    return readBlock(input, count, hasFreqs, skips[block - 1]?.[0] ?? -1, skips[block]?.[0]);
  });
}

/** Returns the blocks, and the norm of each document. */
function readLongList(directory, { norms, body }, docFreq, hasFreqs) {
  const runBlocks = directory.varint();
  const found = { blocks: [], norms: [] };
  for (let left = docFreq, last = -1; left > 0; ) {
    const runEnd = last + directory.varint();
    const [run, ownNorms] = [body, norms].map((part) => new Input(part.take(directory.varint())));
    directory.varint();
    if (hasFreqs) passImpacts(directory);
    if (ownNorms.bytes.length > 0)
      found.norms.push(...ownNorms.packed(Math.min(left, 128 * runBlocks)));
    const table = new Input(run.sized());
    for (let block = 0; block < runBlocks && left > 0; block++, left -= 128) {
      const end = last + table.varint();
      const bytes = new Input(run.take(table.varint()));
      table.varint();
      found.blocks.push(readBlock(bytes, Math.min(128, left), hasFreqs, last, end));
      last = end;
    }
    assert.equal(last, runEnd);
  }
  return found;
}

function addOccurrences(blocks, positions, attachments, field) {
  for (const block of blocks) {
    const gaps = positions.packed(sum(block.map(({ freq }) => freq)));
    for (const posting of block) {
      const attached = attachments && new Input(attachments.sized());
      posting.occurrences = gaps.splice(0, posting.freq).map((_, i, own) => {
        const start = field.offsets && attached.varint();
        const offsets = field.offsets && { start, end: start + attached.varint() };
        const payload = field.payloads && Uint8Array.from(attached.sized());
        return {
          position: sum(own.slice(0, i + 1)),
          ...offsets,
          ...(payload?.length && { payload }),
        };
      });
    }
  }
}

/** The parts of the last block of a key index whose key is not above the term. */
function findBlock(index, bytesAt, term, isGroup) {
  const section = bytesAt(index.varint());
  const part = (length) => new Input(section.take(length));
  const blocks = index.frontCoded(() => {
    const [stated, tailLength] = [index.varint(), index.varint()];
    const headLength = isGroup ? Math.floor(stated / 2) : stated;
    if (!isGroup || stated % 2 === 0) return { head: part(headLength), tail: part(tailLength) };
    const [norms, head] = times(2, () => part(index.varint()));
    const body = part(headLength - norms.bytes.length - head.bytes.length);
    return { head, tail: part(tailLength), long: { norms, body } };
  });
  return blocks.findLast(([key]) => key.compare(Buffer.from(term)) <= 0)?.[1];
}

/** A term's postings, and in the large layout the norms that lie beside them. */
export function readTerm(sections, name, field, wanted) {
  const entry = sections.entry(`terms:${name}`);
  const nothing = { postings: [], norms: [] };
  if (!entry) return nothing;
  const kind = entry.u8();
  const [detail, large, withNorms] = [kind % 16, kind & 16, kind & 32];
  times(4, () => entry.varint());
  const inFile = (offset) => sections.at(offset);
  const index = large ? findBlock(entry, (at) => sections.inWarmArea(at), wanted)?.head : entry;
  const { head, tail, long } = (index && findBlock(index, inFile, wanted, large)) ?? {};
  const terms = new Input(head?.sized() ?? Buffer.of());
  for (let term = Buffer.of(); terms.at < terms.bytes.length; ) {
    const lengths = terms.u8();
    const [shared, rest] = [lengths >> 4, lengths & 15].map((n) =>
      n === 15 ? 15 + terms.varint() : n,
    );
    term = Buffer.concat([term.subarray(0, shared), terms.take(rest)]);
    const [docFreq, pointer] = [terms.varint(), terms.varint()];
    const own = new Input(head.take(docFreq === 1 ? 0 : pointer));
    const totalFreq = docFreq + (detail > 1 ? terms.varint() : 0);
    const inTail = detail === 4 ? 0 : detail - 1;
    const [positions, attachments] = times(inTail, () => new Input(tail.take(terms.varint())));
    const singleNorm = withNorms && docFreq === 1 ? [terms.u8()] : [];
    if (wtf8(term) !== wanted) continue;
    let found = { blocks: [[{ doc: pointer, freq: totalFreq }]], norms: singleNorm };
    if (long) found = readLongList(own, long, docFreq, detail > 1);
    else if (docFreq > 1) {
      const norms = withNorms ? own.packed(docFreq) : [];
      found = {
        blocks: readPostings(new Input(own.bytes.subarray(own.at)), docFreq, detail > 1),
        norms,
      };
    }
    if (positions) addOccurrences(found.blocks, positions, attachments, field);
    return { postings: found.blocks.flat(), norms: found.norms, isLong: long !== undefined };
  }
  return nothing;
}
