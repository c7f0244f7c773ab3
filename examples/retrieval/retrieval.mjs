// Finds the passages that a language model needs to answer a question.
// docs/guides/retrieval.md explains it.
//
// `embed` is yours: a function from a list of texts to a promise of one vector for each.
import { openIndex } from "varve";

const PASSAGE_CHARACTERS = 600;
const TEXTS_PER_CALL = 64;

/** Opens the index, and creates it for vectors of the length that `embed` gives. */
export async function openPassages(location, embed) {
  const [sample] = await embed(["How long is a vector?"]);
  const schema = {
    text: { type: "text", analyzer: "english" },
    embedding: { type: "vector", dimensions: sample.length },
    source: "keyword",
    year: "number",
  };
  return openIndex(location, { schema });
}

/** Cuts a text into passages of whole sentences. */
function split(text) {
  const passages = [];
  for (const sentence of text.split(/(?<=[.?!])\s+/).filter(Boolean)) {
    if (passages.at(-1)?.length < PASSAGE_CHARACTERS)
      passages.push(`${passages.pop()} ${sentence}`);
    else passages.push(sentence);
  }
  return passages;
}

/** Adds documents in one commit. The passages of their earlier versions go in the same commit. */
export function putDocuments(passages, documents, embed) {
  return passages.write(async (writer) => {
    for (const { id: source, year, text } of documents) {
      await writer.deleteByQuery({ term: { field: "source", value: source } });
      const texts = split(text);
      for (let start = 0; start < texts.length; start += TEXTS_PER_CALL) {
        const vectors = await embed(texts.slice(start, start + TEXTS_PER_CALL));
        for (const [i, embedding] of vectors.entries()) {
          const id = `${source}#${start + i + 1}`;
          await writer.put({ id, source, year, text: texts[start + i], embedding });
        }
      }
    }
  });
}

/** The passages that fit a question best, by its words and by its vector together. */
export async function retrieve(passages, question, embed, { filter, limit = 3 } = {}) {
  const [vector] = await embed([question]);
  const hybrid = {
    text: { match: { field: "text", text: question } },
    knn: { field: "embedding", vector },
  };
  const { hits } = await passages.search({ hybrid }, { filter, limit, select: ["text"] });
  return hits.map(({ doc }) => doc);
}

/** A prompt that asks for an answer from these passages alone, with their ids as citations. */
export function promptFor(question, found) {
  return [
    "Answer from the passages below, and cite their ids. If they do not say, answer that.",
    ...found.map(({ id, text }) => `[${id}] ${text}`),
    `Question: ${question}`,
  ].join("\n\n");
}
