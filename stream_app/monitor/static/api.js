// Requests to the monitor.

const PATIENCE_MS = 20_000;

/** The monitor answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A template tag: each value becomes exactly one step of the path. */
export const api = (parts, ...values) => `/api${String.raw({ raw: parts }, ...values.map(encodeURIComponent))}`;

export async function get(address, patienceMs = PATIENCE_MS) {
  const response = await fetch(address, { signal: AbortSignal.timeout(patienceMs) });
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({ error: `The monitor answered ${response.status}.` }));
  throw new Refusal(error, response.status);
}

/** For a part of a view that may have nothing to show: the answer, or `{ absent }` with the reason. */
export async function getOrReason(address) {
  try {
    return await get(address);
  } catch (error) {
    if (error.status === 404) return { absent: error.message };
    throw error;
  }
}
