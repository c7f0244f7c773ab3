import { CachedDirectory } from "varve/fs";
import { S3Directory } from "varve/s3";
import { createHandler, toLambda } from "varve/server";

const { VARVE_INDEX, VARVE_TOKEN, VARVE_READ_TOKEN, VARVE_DISK_CACHE } = process.env;

const store = new S3Directory(VARVE_INDEX);
const directory = VARVE_DISK_CACHE ? new CachedDirectory(store, { path: VARVE_DISK_CACHE }) : store;

export const handler = toLambda(
  createHandler(directory, { token: VARVE_TOKEN, readToken: VARVE_READ_TOKEN }),
);
