// A stand-in for an embedding model, so that the example runs with no download and no account.
// It is not a model: it hashes each word to one of the dimensions, and so knows nothing of meaning.
// Texts are near each other only if they share words.
import { createHash } from "node:crypto";

const DIMENSIONS = 256;

function vectorOf(text) {
  const vector = new Float32Array(DIMENSIONS);
  // Cosine similarity is undefined for a vector of zeros, which a text without words would get.
  vector[0] = 0.01;
  for (const word of new Set(text.toLowerCase().match(/\p{L}{4,}/gu))) {
    const [dimension, sign] = createHash("sha256").update(word).digest();
    vector[dimension] += sign % 2 === 0 ? 1 : -1;
  }
  return vector;
}

export default async function embed(texts) {
  return texts.map(vectorOf);
}
