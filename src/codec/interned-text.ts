import { decodeText } from "./text.js";

const SLOTS = 2 ** 13;
const MAX_LENGTH = 48;

/**
 * Short strings that were decoded lately, by the hash of their bytes. A newer one takes the slot.
 */
const recent = new Array<string>(SLOTS).fill("");

/**
 * Decodes the first `length` bytes, and returns the same string object as last time if it can. Each
 * block of a keyword column repeats much the same values, and sharing them saves both making them
 * and hashing them again when they are counted.
 */
export function internedText(bytes: Uint8Array, length: number): string {
  if (length > MAX_LENGTH) return decodeText(bytes, 0, length);
  let hash = 0x811c9dc5 | 0;
  let allBits = 0;
  for (let i = 0; i < length; i++) {
    hash = Math.imul(hash ^ bytes[i], 0x01000193);
    allBits |= bytes[i];
  }
  // Only in ASCII is each byte a character.
  if (allBits >= 0x80) return decodeText(bytes, 0, length);
  const slot = (hash ^ (hash >>> 15)) & (SLOTS - 1);
  const known = recent[slot];
  let same = known.length === length;
  for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[i];
  if (!same) recent[slot] = decodeText(bytes, 0, length);
  return recent[slot];
}
