// The package is CommonJS. A bundler that splits code gives a dynamic import of it no named
// exports.
export { stem as stemmer } from "porter2";
