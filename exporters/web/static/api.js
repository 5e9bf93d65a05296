// Requests to the bridge. Every path is relative, so that the page works under a proxy's prefix.

import { query } from "./address.js";
import { sentence } from "./format.js";

// The bridge answered, and said no. Any other error means that its answer did not come.
export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export const path = (what, fields) => `api/${what}?${query(fields)}`;

export async function ask(what, fields = {}, signal = AbortSignal.timeout(15_000)) {
  return read(await fetch(path(what, fields), { signal, cache: "no-store" }));
}

export async function post(what, body, seconds = 10) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return read(await fetch(`api/${what}`, { ...request, signal: AbortSignal.timeout(seconds * 1000) }));
}

async function read(response) {
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  if (response.status === 401) throw new Refusal(401, "you are not logged in");
  throw body?.error ? new Refusal(response.status, String(body.error)) : new Error(`HTTP ${response.status}`);
}

export const explain = (error) => (error instanceof Refusal ? sentence(error.message) : "The bridge did not answer.");
