import { use } from "./use.mjs";

await use((name) => import(name), process.argv[2]);
