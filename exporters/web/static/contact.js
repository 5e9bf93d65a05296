// Asks the bridge again and again, and keeps track of whether its last answer can still be called live.

import { address, isOverview } from "./address.js";
import { ask } from "./api.js";
import { element } from "./dom.js";

const POLL_MS = 1000;
const HUB_POLL_MS = 2000;
const LIVE_MS = 6000; // an answer is shown as live for this long after it was asked for
const GIVE_UP_MS = 10000;
const IN_MEMORY = 1000; // events; to ask for older ones would read the disk at each poll

export let last = null; // the last status, with the view that it is of and when it was asked for
export let panels = null; // the same for the chosen device and the recent events
export let failure = null; // of the last request for the status
let asking = null;
let due = 0;
let listener = null;

const now = () => ({ wall: Date.now(), monotonic: performance.now() });
// The monotonic clock may stand still while a phone sleeps, and the wall clock may be set back.
const elapsed = ({ wall, monotonic }) => Math.max(Date.now() - wall, performance.now() - monotonic);

export const isStale = (answer) => !answer || elapsed(answer) > LIVE_MS;
export const isLost = () => Boolean(failure) || (Boolean(last) && isStale(last));
export const bridgeTime = () => Date.parse(last.status.time) + elapsed(last);

// `onAnswer(isComplete)` is called after each answer and each failure.
export function begin(onAnswer) {
  listener = onAnswer;
  refresh();
}

export function tick() {
  if (asking && elapsed(asking) > GIVE_UP_MS) asking.control.abort();
  else if (!asking && performance.now() >= due) refresh();
}

export async function refresh() {
  asking?.control.abort();
  const mine = (asking = { control: new AbortController(), ...now() });
  const { signal } = mine.control;
  const typed = (id) => element(id).value;
  const alarms = `${typed("alarm-state")} ${typed("alarm-words")}`.trim();
  const view = { ...address(), find: typed("find"), filter: typed("filter"), kind: typed("kind"), alarms };
  const page = /^[1-9]\d{0,8}$/.test(view.page) && view.page;
  try {
    const status = await ask("status", { site: view.site, find: view.find, find_alarm: alarms, page }, signal).catch((error) => {
      if (asking === mine) failure = error;
    });
    if (asking !== mine) return; // it was called off, and did not fail
    due = performance.now() + ((status ?? last?.status)?.hub ? HUB_POLL_MS : POLL_MS);
    if (status) [last, failure] = [{ ...mine, view, status }, null];
    if (status && isOverview(view) && !document.hidden) {
      listener(false); // an emergency does not wait for the panels
      const fetched = await askForPanels(status, view, signal);
      if (asking !== mine) return;
      panels = fetched;
    }
    listener(true);
  } finally {
    if (asking === mine) asking = null;
  }
}

async function askForPanels(status, view, signal) {
  const asked = now();
  const detailOf = (id) => (id ? ask("device", { id }, signal) : Promise.resolve(null));
  const usual = () => detailOf(firstChoice(status.devices));
  const after = Math.max(0, status.journal.seq - IN_MEMORY);
  const [detail, events] = await Promise.allSettled([
    view.device ? detailOf(view.device).catch((error) => (error.status === 404 ? usual() : null)) : usual(),
    ask("events", { site: view.site, kind: view.kind, find: view.filter, after }, signal),
  ]);
  return { ...asked, view, detail: detail.value, events: events.value };
}

// The one with the most cut-offs to show.
function firstChoice(devices) {
  const cutoffs = (device) => device.readings.filter((r) => "low_cutoff" in r || "high_cutoff" in r).length;
  return [...devices].sort((a, b) => cutoffs(b) - cutoffs(a))[0]?.id;
}
