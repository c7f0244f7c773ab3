export const GROUPS = ["red", "green", "blue"];
export const IDS = [..."abcdefghij"];

export const inGroup = (group) => ({ term: { field: "group", value: group } });

export function schemaOf({ vectors }) {
  const embedding = { type: "vector", dimensions: 2, metric: "euclidean" };
  return { body: "text", group: "keyword", version: "number", ...(vectors && { embedding }) };
}

/**
 * Every document and every update has a version that no other has, so that no two writes look
 * alike.
 */
export function newDocument(world, id = world.random.pick(IDS)) {
  const version = world.newVersion();
  const vector = world.settings.vectors && { embedding: [version, 1] };
  return {
    id,
    body: `word${version} common`,
    group: world.random.pick(GROUPS),
    version,
    ...vector,
  };
}

export const describeDocument = ({ id, group, version, body, embedding = "" }) =>
  `${id}:${group}:${version}:${body}:${embedding}`;

export const describeDocs = (docs) => [...docs].map(describeDocument).sort().join(" ");
