// Searching the whole journal. It reads the bridge's disk, so it runs only when it is asked for.

import { address, linkTo, linkWith } from "./address.js";
import { ask, explain, path } from "./api.js";
import { element, h, show } from "./dom.js";
import { eventList } from "./events.js";
import { count, dotted, sentence } from "./format.js";
import { tab } from "./parts.js";

const TYPED = ["site", "device", "unit", "find"];
const FILTERS = [...TYPED, "kind", "since", "until"];

const form = element("search");
const fields = form.elements;
let asking = null;

// A datetime-local field holds the browser's own time, with no zone.
function toField(time) {
  const moment = new Date(/^\d{4}-\d\d-\d\d$/.test(time) ? `${time}T00:00` : time);
  if (!/^\d{4}-/.test(time) || isNaN(moment)) return "";
  return new Date(moment - moment.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

const fromField = ({ value }) => value && new Date(value).toISOString();
const showRange = () => (element("between").hidden = fields.period.value !== "between");

function fill(view) {
  for (const name of TYPED) fields[name].value = view[name] ?? "";
  fields.kind.value = view.kind ?? "all";
  const isListed = !view.until && [...fields.period.options].some(({ value }) => value === (view.since ?? ""));
  fields.period.value = isListed ? (view.since ?? "") : "between";
  for (const name of ["since", "until"]) fields[name].value = toField(view[name]);
  showRange();
}

// Call it whenever the address changes.
export async function followJournal() {
  asking?.abort();
  const view = address();
  if (view.view !== "journal") return show("found");
  fill(view);
  const { signal } = (asking = new AbortController());
  const filters = Object.fromEntries(FILTERS.map((name) => [name, view[name]]));
  show("found", h("p.panel.empty", { role: "status" }, "Searching…"));
  try {
    show("found", results(await ask("events", { ...filters, before: view.before }, signal), filters, view.before));
  } catch (error) {
    if (!signal.aborted) show("found", h("p.warn.major", { role: "alert" }, explain(error)));
  }
}

function results({ events, next, incomplete }, filters, before) {
  const older = next && linkWith(Object.fromEntries(new URLSearchParams(next.split("?")[1])));
  const pager = () => [before && tab("‹ Newest", linkWith({ before: "" })), older && tab("Older ›", older)];
  const summary = dotted(count(events.length, "event"), events.length > 1 && "newest first", next && "there are older ones");
  return [
    h(
      "div.heading",
      h("span.note", { role: "status" }, summary),
      pager(),
      events.length > 0 && h("a.button.last", { href: path("events", { ...filters, format: "csv" }), download: "" }, "Download all as CSV"),
    ),
    incomplete && h("p.warn.major", { role: "alert" }, `This list is incomplete. ${sentence(incomplete)}`),
    h("div.panel", events.length ? eventList(events) : h("p.empty", "Nothing matches.")),
    events.length > 10 && h("div.heading.under", pager()),
  ];
}

// The devices on the overview's page are offered, and any other can be typed.
export function offerChoices({ hub, devices, labels }) {
  fields.site.parentElement.hidden = !hub && !fields.site.value;
  const ids = devices.map(({ id }) => id).sort();
  if (document.activeElement !== fields.device) show("known-devices", ids.map((id) => h("option", { value: id }, labels[id]?.title)));
}

fields.period.addEventListener("change", showRange);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const { value: period } = fields.period;
  const times = period === "between" ? { since: fromField(fields.since), until: fromField(fields.until) } : { since: period };
  const typed = Object.fromEntries(TYPED.map((name) => [name, fields[name].value.trim()]));
  const kind = fields.kind.value !== "all" && fields.kind.value;
  const target = linkTo({ view: "journal", ...typed, site: typed.site.toLowerCase(), kind, ...times });
  if (target === location.hash) followJournal();
  else location.hash = target;
});
