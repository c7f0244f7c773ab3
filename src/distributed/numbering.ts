// Messages number segments as the commit does. A worker's reader has only the share's.

import type { DocAddress } from "../reader/documents.js";
import type { Task } from "./protocol.js";

/**
 * Ties are broken by the number of the leaf. So a leaf of another share gets a fraction between
 * the numbers of its neighbours, which keeps all leaves in the commit's order.
 */
export function inShare<A extends DocAddress>({ leaves }: Task, address: A): A {
  const { leaf } = address;
  const before = leaves.filter((own) => own < leaf).length;
  return { ...address, leaf: leaves[before] === leaf ? before : before - 1 / (leaf + 2) };
}

export function inCommit<A extends DocAddress>({ leaves }: Task, address: A): A {
  return { ...address, leaf: leaves[address.leaf] };
}
