import {
  type Index,
  type IndexReader,
  openIndex,
  type Searchable,
  type Snapshot,
  type Typed,
  type Writer,
} from "varve";

interface Book {
  id: string;
  title: string;
  year?: number;
  tags: string[];
  author: { name: string };
}

const schema = { title: "text", year: "number", tags: "keyword" } as const;
const books: Index<Typed<Book>> = await openIndex<Book>("memory://", { schema });

const [hit] = (
  await books.search("x", { sort: "-year", facets: ["author.name"], select: ["title"] })
).hits;
export const title: string = hit.doc.title;
export const book: Book | undefined = await books.get("moby");
await books.put(hit.doc);
await books.put([book as Book]);
await books.put({ title: "An id is generated", tags: [], author: { name: "A" } });
// @ts-expect-error
await books.put({ title: "It lacks its tags and author" });
// @ts-expect-error
await books.search("x", { sort: "yeer" });
// @ts-expect-error
await books.search("x", { select: ["url"] });

// With both types, filters and sorts follow the schema, and `select` the document.
const both = await openIndex<Book, typeof schema>("memory://", { schema });
await both.search("x", { filter: { year: { gt: 1 } }, select: ["author.name"] });
await both.update("moby", { year: 1 });
// @ts-expect-error
await both.search("x", { sort: "author.name" });
// @ts-expect-error
await both.search("x", { filter: { year: "1" } });

// Any typed index is an `Index`, and so for its readers and writers.
const inferred = await openIndex("memory://", { schema });
export const indexes: Index[] = [books, both, inferred];
export const searchables: Searchable[] = [books, both, inferred];
export const snapshots: Snapshot[] = [await inferred.snapshot(), await books.snapshot()];
export const readers: IndexReader[] = [await inferred.snapshot()];
export const writers: Writer[] = [await inferred.writer(), await both.writer()];
// @ts-expect-error
export const other: Index<{ year: "keyword" }> = inferred;
