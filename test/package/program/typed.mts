import { type Directory, openIndex, type Query } from "varve";
import { AzureDirectory } from "varve/azure";
import { MultiReader } from "varve/expert";
import { FsDirectory } from "varve/fs";
import { MemoryDirectory } from "varve/memory";
import { S3Directory } from "varve/s3";

export * as server from "varve/server";
export * as testing from "varve/testing";

export const adapters: (new (location: string) => Directory)[] = [
  AzureDirectory,
  FsDirectory,
  MemoryDirectory,
  S3Directory,
];

export async function typed(query: Query) {
  await using books = await openIndex("memory://", { schema: { title: "text", year: "number" } });
  await using snapshot = await books.snapshot();
  const { hits } = await (await MultiReader.open([snapshot])).search(query);
  const year: number | readonly number[] | null | undefined = hits[0].doc.year;
  // @ts-expect-error A year is no string.
  const wrong: string | undefined = hits[0].doc.year;
  // @ts-expect-error Nor can it be put as one.
  await books.put({ year: "1851" });
  // @ts-expect-error There is no such option.
  await books.search("whale", { limt: 1 });
  return [year, wrong];
}
