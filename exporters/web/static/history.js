// The view of one reading's history.

import { address, linkTo, linkWith } from "./address.js";
import { ask, explain, path } from "./api.js";
import { element, h, show } from "./dom.js";
import { eventList } from "./events.js";
import { count, dateAndMinute, dotted, words } from "./format.js";
import { tab } from "./parts.js";
import { figure, plot } from "./plot.js";

const HOUR = 3_600_000;
const RANGES = new Map([["1h", ["Hour", 1]], ["6h", ["6 hours", 6]], ["1d", ["Day", 24]], ["7d", ["Week", 168]], ["30d", ["Month", 720]], ["365d", ["Year", 8760]]]);
const HOURLY_FROM = 168; // hours
const MOST_MARKS = 1000;
const LISTED = 50; // alarms
const RETRY_MS = 60_000;

let asking = null;
let drawn = null; // the series, and its alarms once they have come
let due = Infinity;

// Call it whenever the address changes.
export function followHistory() {
  asking?.abort();
  [drawn, due] = [null, Infinity];
  for (const id of ["ranges", "plot", "readout", "chart-facts", "chart-alarms"]) show(id);
  const view = address();
  if (view.view !== "chart") return show("point");
  show("plot", h("p.empty", "Loading…"));
  load(view);
}

// A chart that ends now moves on, but seldom: it reads the bridge's disk.
export function renewHistory() {
  if (performance.now() >= due && !document.hidden) load(address());
}

async function load(view) {
  const { signal } = (asking = new AbortController());
  const { device, point } = view;
  const range = RANGES.has(view.range) ? view.range : "1d";
  const hours = RANGES.get(range)[1];
  const end = Date.parse(view.until);
  const times = end ? { since: new Date(end - hours * HOUR).toISOString(), until: new Date(end).toISOString() } : { since: range };
  const step = hours >= HOURLY_FROM && "hour";
  due = Infinity;
  if (!drawn) show("ranges", rangeTabs(range));
  offerPoints(device, point, signal);
  try {
    const series = await ask("history", { device, point, ...times, step }, signal);
    const { since, until } = series;
    drawn = { series, alarms: drawn?.alarms ?? [] };
    show("ranges", rangeTabs(range), steps(series, end), h("a.button.last", { href: path("history", { device, point, since, until, step, format: "csv" }), download: "" }, "Download CSV"));
    show("chart-facts", facts(series));
    draw();
    await markAlarms(view, series, signal);
    if (!end && !signal.aborted) due = performance.now() + (step ? 15 : 1) * 60_000;
  } catch (error) {
    if (signal.aborted) return;
    [drawn, due] = [null, performance.now() + RETRY_MS];
    for (const id of ["readout", "chart-facts", "chart-alarms"]) show(id);
    element("plot").replaceChildren(h("p.warn.major", { role: "alert" }, explain(error)));
  }
}

// The journal may take longer to search than the history, so the chart does not wait for it.
async function markAlarms({ site, device }, { since, until }, signal) {
  const filters = { device, since, until, kind: "alarms" };
  let answer;
  try {
    answer = await ask("events", { ...filters, find: "alarm_raised", limit: MOST_MARKS }, signal);
  } catch (error) {
    if (!signal.aborted) show("chart-alarms", h("p.warn.major", `Alarms are not marked. ${explain(error)}`));
    return;
  }
  const { events, more, incomplete } = answer;
  drawn.alarms = events;
  draw();
  const note = dotted(
    more ? `only the latest ${count(events.length, "alarm")} are marked` : `${count(events.length, "alarm")} in the journal`,
    events.length > LISTED && `the latest ${LISTED} are listed`,
    incomplete && `incomplete: ${incomplete}`,
  );
  show(
    "chart-alarms",
    h("div.heading", h("h3", "This device's alarms in this time"), h("span.note", note), tab("Open in the journal", linkTo({ site, view: "journal", ...filters }))),
    events.length > 0 && h("div.panel.scroll", { tabindex: 0 }, eventList(events.slice(0, LISTED))),
  );
}

// A device that has left the config has no list of points, but may still have this one's history.
async function offerPoints(id, point, signal) {
  const detail = await ask("device", { id }, signal).catch(() => null);
  if (signal.aborted) return;
  const titles = new Map(detail?.readings.filter(({ key }) => detail.history.includes(key)).map(({ key, title }) => [key, title]));
  if (point && !titles.has(point)) titles.set(point, words(point));
  show("point", [...titles].map(([value, title]) => h("option", { value }, title)));
  element("point").value = point;
}

const rangeTabs = (range) => [...RANGES].map(([key, [name]]) => tab(name, linkWith({ range: key }), key === range));

function steps({ since, until }, end) {
  const later = 2 * Date.parse(until) - Date.parse(since);
  return [
    tab("‹ Earlier", linkWith({ until: since })),
    Boolean(end) && [
      later < Date.now() && tab("Later ›", linkWith({ until: new Date(later).toISOString() })),
      tab("Now", linkWith({ until: "" })),
    ],
  ];
}

function facts(series) {
  const { rows, step, since, until } = series;
  const over = (pick, key) => rows.map((row) => row[key]).reduce((a, b) => pick(a, b));
  const extremes = rows.length && `lowest ${figure(series, over(Math.min, "min"))}, highest ${figure(series, over(Math.max, "max"))}`;
  return [
    h("p", dotted(`${dateAndMinute(since)} to ${dateAndMinute(until)}`, extremes)),
    h("p.note", `The line is each ${step}'s mean, and the band its minimum to maximum. A gap had no value. ▼ marks an alarm.`),
    series.keyed_only && h("p.note", h("strong", "These figures count only while the transmitter is keyed.")),
  ];
}

function draw() {
  const box = element("plot");
  if (!drawn || !box.clientWidth) return;
  const hadFocus = box.contains(document.activeElement);
  box.replaceChildren(plot(drawn.series, drawn.alarms, (drawn.width = box.clientWidth), (text) => show("readout", text)));
  if (hadFocus) box.firstChild.focus({ preventScroll: true });
  show("readout", drawn.series.rows.length > 0 && h("span.note", "Point at the chart, or touch it, to read a value."));
}

// The view is hidden until the page's first draw, and a phone's height changes as it scrolls.
new ResizeObserver(() => drawn && drawn.width !== element("plot").clientWidth && requestAnimationFrame(draw)).observe(element("plot"));
element("point").addEventListener("change", ({ target }) => (location.hash = linkWith({ point: target.value })));
