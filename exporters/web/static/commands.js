// Sends one command, and puts what came of it into words.

import { post, Refusal } from "./api.js";
import * as contact from "./contact.js";
import { sentence } from "./format.js";

const EXPIRES_MS = 60_000; // a request that a bad link held up must not act long after the person gave up on it
const PATIENCE_SECONDS = 180;
const FAILURES = {
  refused: "Refused, and nothing was changed.",
  failed: "Failed: the device did not take it.",
  unknown: "Not known: it may or may not have been carried out. Check before you try again.",
};

// It never throws. The result's status is ok, refused, failed or unknown.
export async function send(device, control, value) {
  // A browser may repeat a request when a connection breaks. The bridge runs each id once.
  const id = `page-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;
  const expires = new Date(contact.bridgeTime() + EXPIRES_MS).toISOString();
  try {
    return await post("command", { device, control, value, id, expires }, PATIENCE_SECONDS);
  } catch (error) {
    if (error instanceof Refusal && error.status < 500) return { status: "refused", error: error.message };
    return { status: "unknown", error: "the connection to the bridge was lost" };
  } finally {
    contact.refresh();
  }
}

export const failure = (subject, { status, error }) =>
  `${subject}. ${FAILURES[status] ?? FAILURES.unknown} ${error ? sentence(error) : ""}`;
