// The first request for a large fleet's month can take minutes, for which the page must not stand still.

import { get } from "./api.js";

const WAIT_MS = 5000;
const FIRST_PATIENCE_MS = 30 * 60_000;

const beingRead = new Set();
const read = new Set();

/** The answer, or nothing while the month is being read. A late answer is out of date, so it is asked for again. */
export async function monthOnceRead(month, address) {
  if (read.has(month)) return get(address);
  if (beingRead.has(month)) return null;
  beingRead.add(month);
  const first = get(address, FIRST_PATIENCE_MS).finally(() => {
    beingRead.delete(month);
    read.add(month);
  });
  return Promise.race([first, new Promise((giveUp) => setTimeout(giveUp, WAIT_MS))]);
}
