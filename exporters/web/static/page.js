// Asks the bridge again and again, and keeps track of whether its last answer can still be called live.

import { h, show } from "./dom.js";
import { clock, duration } from "./format.js";
import * as sections from "./sections.js";

const POLL_MS = 1000;
const HUB_POLL_MS = 2000;
const LIVE_MS = 6000; // an answer is shown as live for this long after it was asked for
const GIVE_UP_MS = 10000;

const element = (id) => document.getElementById(id);
let last = null; // the last answers, and when they were asked for
let failed = false;
let drawnLost = false;
let asking = null;
let timer = 0;

// The site, device and page are in the address, so that a view can be bookmarked and Back works.
const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
const link = (changes) => `#${query({ ...address(), ...changes })}`;

// The monotonic clock may stand still while a phone sleeps, and the wall clock may be set back.
const isLost = () => failed || Math.max(Date.now() - last.wall, performance.now() - last.monotonic) > LIVE_MS;

async function ask(what, fields, signal) {
  const response = await fetch(`api/${what}?${query(fields)}`, { signal, cache: "no-store" });
  if (response.status === 404 && what === "device") return null;
  if (!response.ok) throw new Error(`${what}: ${response.status}`);
  return response.json();
}

// The one with the most cut-offs to show.
function firstChoice(devices) {
  const cutoffs = (device) => device.readings.filter((r) => "low_cutoff" in r || "high_cutoff" in r).length;
  return [...devices].sort((a, b) => cutoffs(b) - cutoffs(a))[0]?.id;
}

async function refresh() {
  clearTimeout(timer);
  asking?.abort();
  if (document.hidden) return;
  const mine = (asking = new AbortController());
  const giveUp = setTimeout(() => mine.abort(), GIVE_UP_MS);
  const view = { ...address(), find: element("find").value, filter: element("filter").value };
  const asked = { view, wall: Date.now(), monotonic: performance.now() };
  const page = /^[1-9]\d{0,8}$/.test(view.page) && view.page;
  const detailOf = (id) => (id ? ask("device", { id }, mine.signal) : null);
  try {
    const [status, events, detail] = await Promise.all([
      ask("status", { site: view.site, find: view.find, page }, mine.signal),
      ask("events", { site: view.site, kind: element("kind").value, find: view.filter }, mine.signal),
      detailOf(view.device ?? last?.choice),
    ]);
    const choice = firstChoice(status.devices);
    const fits = detail && (view.device || detail.id === choice);
    last = { ...asked, status, events, choice, detail: fits ? detail : await detailOf(choice) };
    failed = false;
  } catch {
    if (asking !== mine || document.hidden) return; // it was called off, and did not fail
    failed = true;
  } finally {
    clearTimeout(giveUp);
  }
  timer = setTimeout(refresh, last?.status.hub ? HUB_POLL_MS : POLL_MS);
  draw();
}

function withoutValues(device) {
  const blank = (reading) => ({ ...reading, value: null, trend: null, status: null });
  return device && { ...device, readings: device.readings.map(blank) };
}

function draw() {
  const lost = (drawnLost = isLost());
  document.body.classList.toggle("offline", lost);
  show("verdict", sections.verdict(last?.status, last?.view, lost));
  if (!last) return;
  const { view, events } = last;
  const status = lost ? { ...last.status, devices: last.status.devices.map(withoutValues) } : last.status;
  const state = lost ? "no contact" : status.summary.state;
  document.title = `${state === "ok" ? "" : `(${state}) `}${view.site ?? status.name} · radiobridge`;
  show("place", view.site ? [h("a", { href: "#" }, status.name), " / ", view.site] : status.name);
  show("contact", h(`span.dot.${lost ? "lost" : "ok"}`), lost ? "Not live" : `Live · ${clock(status.time, status.time)}`);
  element("find").hidden = !(view.find || status.pages > 1 || (status.hub && !view.site));
  element("activity").hidden = false;
  show("alarms", sections.alarms(status, lost));
  show("sites", sections.sites(status, link, lost));
  show("devices", sections.devices(status, view, link, lost));
  show("sensors", sections.sensors(lost ? withoutValues(last.detail) : last.detail, status, link, lost));
  show("events", sections.events(events, status, view.filter));
  show("links", sections.links(status, lost));
  show("about", `radiobridge ${status.version}`, !lost && `, running for ${duration(status.uptime)}`);
}

function checkAge() {
  if (last && isLost() !== drawnLost) draw();
}

setInterval(checkAge, 500);
document.addEventListener("visibilitychange", () => {
  checkAge();
  refresh();
});
document.addEventListener("click", ({ target }) => element(target.dataset.goto)?.scrollIntoView());
addEventListener("hashchange", () => {
  if (address().site !== last?.view.site) {
    element("find").value = "";
    scrollTo(0, 0);
  }
  refresh();
});
for (const id of ["find", "kind", "filter"]) element(id).addEventListener("input", refresh);
refresh();
