import { startCeph } from "./servers.mjs";

/** Puts one Ceph in the place of the S3 server from npm, for a whole run. */
export default async function setup() {
  const { variables, stop } = await startCeph();
  Object.assign(process.env, variables);
  return stop;
}
