// Terms, ids and keywords are stored as UTF-8. A lone surrogate takes the three bytes that its
// number would (WTF-8), so that different strings never share their bytes.

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/**
 * Writes `text` at `start`, where there must be room for three bytes a character. Returns where it
 * ends.
 */
export function encodeTextInto(text: string, bytes: Uint8Array, start: number): number {
  let at = start;
  for (let i = 0; i < text.length; i++) {
    const code = text.codePointAt(i) as number;
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (code < 0x800) {
      bytes[at++] = 0xc0 | (code >> 6);
    } else {
      if (code < 0x10000) {
        bytes[at++] = 0xe0 | (code >> 12);
      } else {
        bytes[at++] = 0xf0 | (code >> 18);
        bytes[at++] = 0x80 | ((code >> 12) & 63);
        i++;
      }
      bytes[at++] = 0x80 | ((code >> 6) & 63);
    }
    bytes[at++] = 0x80 | (code & 63);
  }
  return at;
}

const scratch = new Uint8Array(3 * 1024);

export function encodeText(text: string): Uint8Array {
  const bytes = text.length <= 1024 ? scratch : new Uint8Array(text.length * 3);
  return bytes.slice(0, encodeTextInto(text, bytes, 0));
}

export function decodeText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (end - start > 24) {
    try {
      return decoder.decode(bytes.subarray(start, end));
    } catch {
      // It holds a lone surrogate, which only the loop below keeps.
    }
  }
  let text = "";
  for (let at = start; at < end; ) {
    let code = bytes[at++];
    if (code >= 0x80) {
      const following = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
      code &= 0x3f >> following;
      for (let i = 0; i < following; i++) code = (code << 6) | (bytes[at++] & 63);
    }
    text += String.fromCodePoint(code);
  }
  return text;
}

/**
 * Orders strings as their stored bytes are ordered: by code point, where `<` goes by UTF-16 unit.
 */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) === b.charCodeAt(i)) continue;
    const pairs = i > 0 ? (a.codePointAt(i - 1) as number) - (b.codePointAt(i - 1) as number) : 0;
    return pairs || (a.codePointAt(i) as number) - (b.codePointAt(i) as number);
  }
  return a.length - b.length;
}
