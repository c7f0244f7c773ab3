/** A query as text, or as a tree of plain JSON. */
export type Query = string | QueryNode;

/** Without `field`, words are looked for in every text field. */
export type QueryNode =
  | { match: { field?: string; text: string } }
  | { phrase: { field?: string; text: string } }
  | { term: { field: string; value: string | number | boolean } }
  | { bool: { must?: readonly Query[]; should?: readonly Query[]; mustNot?: readonly Query[] } }
  | { all: Record<string, never> };
