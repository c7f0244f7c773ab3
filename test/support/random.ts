/** A generator whose whole run follows from its seed. */
export function seeded(seed) {
  let [a, b, c, count] = [0x9e3779b9, 0x243f6a88, seed | 0, 1];
  const next = () => {
    const sum = (a + b + count++) | 0;
    [a, b, c] = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + sum) | 0];
    return (sum >>> 0) / 2 ** 32;
  };
  for (let i = 0; i < 16; i++) next();
  const int = (min, max) => min + Math.floor(next() * (max - min + 1));
  return {
    next,
    /** From `min` to `max`, both included. */
    int,
    chance: (probability) => next() < probability,
    pick: (items) => items[int(0, items.length - 1)],
    times: (length, make) => Array.from({ length }, (_, i) => make(i)),
    /** One of `size` words, of which the first few are common and most are rare, as in real text. */
    word: (size = 300) => `w${Math.floor((size + 1) ** next()).toString(36)}`,
  };
}
