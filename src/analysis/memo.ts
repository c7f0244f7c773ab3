/** A memo is emptied when it has this many entries, which bounds its memory. */
const MAX_ENTRIES = 4096;

/** Remembers the results of a pure function of a word. Stemming takes up to 50 µs a word. */
export function memoized<T>(compute: (word: string) => T): (word: string) => T {
  const known = new Map<string, T>();
  return (word) => {
    if (known.has(word)) return known.get(word) as T;
    if (known.size === MAX_ENTRIES) known.clear();
    // A slice can keep the whole text that it was cut from alive, so the memo holds a copy.
    const copy = [...word].join("");
    const result = compute(copy);
    known.set(copy, result);
    return result;
  };
}
