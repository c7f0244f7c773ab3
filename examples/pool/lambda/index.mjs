import { S3Directory } from "varve/s3";
import { createHandler, toLambda } from "varve/server";

const { VARVE_INDEX, VARVE_READ_TOKEN } = process.env;

export const handler = toLambda(
  createHandler(new S3Directory(VARVE_INDEX), {
    readToken: VARVE_READ_TOKEN,
    open: { cacheMb: 1024 },
  }),
);
