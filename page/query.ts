import type { Fields } from "../src/schema/schema.js";

/** A closed pair of quotes, or a word with a sign. People do not type these by accident. */
const SYNTAX = /(?:^|\s)(?:["“][^"“”]+["”](?!\p{L})|[+-]\p{L})/u;

/**
 * How the box's text is searched. It is typeahead, unless the text plainly uses the query language:
 * a phrase, a required or excluded word, or a field of the index with a value.
 */
export function readingOf(text: string, schema: Fields) {
  const isField = (name: string) =>
    name === "id" || Object.hasOwn(schema, name) || schema[name.split(".")[0]]?.type === "json";
  const namesField = [...text.matchAll(/([^\s:(+-][^\s:(]*):\S/g)].some(([, name]) =>
    isField(name),
  );
  return namesField || SYNTAX.test(text)
    ? { lenient: true, prefix: !/\s$/.test(text) }
    : { typeahead: true };
}
