/** What a reading call gives, as JSON, without what depends on where the index lies. */
export async function outcomeOf(index, method, args) {
  try {
    const result = await index[method](...args);
    const items = [];
    if (result[Symbol.asyncIterator]) for await (const item of result) items.push(item);
    else items.push(result);
    const local = ["stats", "cursor"];
    return JSON.stringify(items, (key, value) => (local.includes(key) ? typeof value : value));
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}
