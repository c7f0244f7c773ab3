// An embedding function for a service that has the route /v1/embeddings. Every passage and every
// question is sent there.
export default async function embed(texts) {
  const { EMBEDDING_URL, EMBEDDING_MODEL, EMBEDDING_KEY } = process.env;
  if (!EMBEDDING_URL) throw new Error("Set EMBEDDING_URL, EMBEDDING_MODEL and EMBEDDING_KEY");
  const response = await fetch(`${EMBEDDING_URL}/v1/embeddings`, {
    method: "POST",
    headers: { authorization: `Bearer ${EMBEDDING_KEY}`, "content-type": "application/json" },
    body: JSON.stringify({ model: EMBEDDING_MODEL, input: texts }),
  });
  if (!response.ok) throw new Error(`The embedding service answered ${response.status}`);
  const { data } = await response.json();
  return data.toSorted((a, b) => a.index - b.index).map(({ embedding }) => embedding);
}
