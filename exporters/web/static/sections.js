// Each part of the page, from the bridge's JSON. `link` makes the address of another view.

import { gauge, trend } from "./charts.js";
import { h } from "./dom.js";
import { ABSENT, age, amount, clock, count, words } from "./format.js";

const SIGNS = { ok: "✓", lost: "?" };
const EVENT_HEAD = new Set(["epoch", "seq", "time", "device", "event_type", "unit_id", "alias", "text"]);
const EVENT_NOISE = new Set(["alarm", "alarm_id", "since", "device_time", "site", "site_epoch", "site_seq", "site_time"]);
const URGENT_EVENTS = new Set(["emergency", "man_down"]);

const badge = (state, text) => h(`span.badge.${state}`, text);
const heading = (title, note, ...more) => h("div.heading", h("h2", title), note && h("span.note", note), more);
const outside = (reading) => (reading.status === "low" || reading.status === "high" ? "outside" : "");
const shownOf = (shown, total) => (total > shown ? `the worst ${shown} of ${total.toLocaleString("en")}` : null);

export function verdict(status, view, lost) {
  const banner = (state, title, detail, worst) =>
    h(
      `div.verdict.${state}`,
      h("span.sign", SIGNS[state] ?? "!"),
      h("div", h("strong", title), worst && h("p.worst", `${worst.device} · `, h("bdi", worst.text)), h("p.note", detail)),
    );
  if (lost) {
    const since = status ? `Last heard at ${clock(status.time, status.time)}. Readings are hidden until it answers. ` : "";
    return banner("lost", "No contact with the bridge", `${since}Trying again…`);
  }
  const { state, devices, down, alarms, sites } = status.summary;
  if (!sites) return banner("lost", "No such site", `This bridge has not heard of ${view.site}.`);
  const own = !view.site || view.site === status.name;
  const away = own ? status.destinations.filter((destination) => !destination.connected).length : 0;
  const troubles = [
    alarms && count(alarms, "active alarm"),
    down && `${count(down, "device")} down`,
    away && `${count(away, "destination")} not reached`,
  ].filter(Boolean);
  const facts = [
    status.hub && !view.site && count(sites, "site"),
    `${(devices - down).toLocaleString("en")} of ${count(devices, "device")} answering`,
    status.alarms_total > alarms && `${count(status.alarms_total - alarms, "alarm")} shelved`,
  ];
  return banner(state, troubles.join(", ") || "All is well", facts.filter(Boolean).join(" · "), alarms > 0 && status.alarms[0]);
}

export function alarms(status, lost) {
  if (!status.alarms.length) return [];
  const row = (alarm) =>
    h(
      "li.alarm",
      badge(alarm.shelved_until ? "quiet" : alarm.severity, words(alarm.severity)),
      h("span.what", h("bdi", alarm.text), alarm.count > 1 && ` (${alarm.count} times)`),
      h("span.where", alarm.device),
      h(
        "span.note",
        { title: `${alarm.alarm_id}, since ${clock(alarm.since, status.time)}` },
        [
          age(alarm.since, status.time),
          alarm.acknowledged && "acknowledged",
          alarm.shelved_until && `shelved until ${clock(alarm.shelved_until, status.time)}`,
        ].filter(Boolean).join(" · "),
      ),
    );
  return [
    heading(lost ? "Alarms when last heard" : "Active alarms", shownOf(status.alarms.length, status.alarms_total)),
    h("ul.panel.scroll.short", { tabindex: 0 }, status.alarms.map(row)),
  ];
}

export function sites(status, link, lost) {
  if (!status.sites.length) return [];
  const tile = ({ site, state, devices, down, alarms }) =>
    h(
      `a.site.${lost ? "lost" : state}`,
      { href: link({ site, device: "", page: "" }) },
      h("strong", site),
      h("span.note", lost ? ABSENT : [`${devices - down}/${devices} up`, alarms && count(alarms, "alarm")].filter(Boolean).join(" · ")),
    );
  return [
    heading("Sites", shownOf(status.sites.length, status.sites_total) ?? "worst first"),
    h("div.tiles.scroll.short", status.sites.map(tile)),
  ];
}

function card(device, status, link, lost) {
  const [state, label] = lost
    ? ["lost", "Unknown"]
    : !device.up
      ? [device.state, "Down"]
      : [device.state, device.alarms ? count(device.alarms, "alarm") : "Up"];
  const row = (reading) =>
    h(
      `div.reading.${outside(reading)}`,
      { "data-point": reading.key },
      h("span.label", reading.title),
      reading.trend && trend(reading, status.trend_step),
      h(`bdi.value.${reading.value === true ? "lit" : ""}`, amount(reading, reading.value)),
    );
  return h(
    `article.card.panel.${state}`,
    { "data-device": device.id },
    h("div.top", h("h3", h("a", { href: link({ device: device.id }), "data-goto": "sensors" }, device.id)), badge(state, label)),
    h("p.note", { title: device.model }, h("bdi", device.title)),
    device.up || lost
      ? device.readings.map(row)
      : h("p.reason", device.link ? device.link.last_error || "Waiting for its first reply." : "Its site has no readings for it."),
  );
}

export function devices(status, view, link, lost) {
  const { page, pages } = status;
  const turn = (text, to) => to >= 1 && to <= pages && h("a.tab", { href: link({ page: to }) }, text);
  const pager = pages > 1 && `worst first, page ${page} of ${pages}`;
  const groups = new Map();
  for (const device of status.devices) groups.set(device.site, [...(groups.get(device.site) ?? []), device]);
  return [
    heading("Devices", pager, turn("‹ Previous", page - 1), turn("Next ›", page + 1)),
    !groups.size && h("p.panel.empty", view.find ? "No device matches." : "There are no devices."),
    [...groups].map(([site, members]) => [
      status.hub && !view.site && h("h3.group", h("a", { href: link({ site, device: "", page: "" }) }, site)),
      h("div.cards", members.map((device) => card(device, status, link, lost))),
    ]),
  ];
}

export function sensors(detail, status, link, lost) {
  if (!detail) return [];
  const isJudged = (reading) => reading.low_cutoff != null || reading.high_cutoff != null || outside(reading);
  // Only the device judges a sensor: an idle transmitter's are outside their cut-offs, and nothing is wrong.
  const sensor = (reading) =>
    h(
      `div.sensor.${outside(reading) || (reading.status === null ? "unjudged" : "")}`,
      { "data-point": reading.key, title: reading.status === null && !lost && "The device does not judge this at present" },
      h("span.label", reading.title, outside(reading) && badge("major", words(reading.status))),
      h("bdi.value", amount(reading, reading.value)),
      h("span.note.low", reading.low_cutoff != null && amount(reading, reading.low_cutoff)),
      gauge(reading),
      h("span.note.high", reading.high_cutoff != null && amount(reading, reading.high_cutoff)),
    );
  const fact = (key, title, text) =>
    h("div.reading", { "data-point": key }, h("span.label", title), h("bdi.value", text));
  const judged = detail.readings.filter(isJudged).sort((a, b) => outside(b).length - outside(a).length);
  const others = detail.readings.filter((reading) => !isJudged(reading));
  const site = status.devices.find(({ id }) => id === detail.id)?.site;
  const neighbours = status.devices.filter((device) => device.site === site);
  const tabs = neighbours.length > 0 && neighbours.length <= 8 ? neighbours : [detail];
  // Under a hub's `site.device`, the site is named once.
  const tab = ({ id }) =>
    h("a.tab", { href: link({ device: id }), "aria-current": id === detail.id }, id === detail.id ? id : id.split(".").pop());
  return [
    heading("Sensors", null, tabs.map(tab)),
    h(
      "div.panel.scroll",
      { tabindex: 0 },
      judged.length > 0 && [h("h3.part", "Against their cut-offs"), judged.map(sensor)],
      h("h3.part", judged.length ? "Other readings" : "Readings"),
      others.map((reading) => fact(reading.key, reading.title, amount(reading, reading.value))),
      Object.keys(detail.identity).length > 0 && h("h3.part", "Identity"),
      Object.entries(detail.identity).map(([key, text]) => fact(null, words(key), text)),
    ),
  ];
}

export function events({ events, more }, status, filtered) {
  if (!events.length) return h("p.empty", filtered ? "Nothing matches." : "Nothing yet.");
  const row = (event) => {
    const who = event.alias && event.unit_id ? `${event.alias} (${event.unit_id})` : (event.alias ?? event.unit_id);
    const headline = event.event_type.startsWith("alarm_") ? event.text : [who, event.text].filter(Boolean).join(": ");
    const details = Object.entries(event)
      .filter(([key]) => !EVENT_HEAD.has(key) && !EVENT_NOISE.has(key) && !(key === "raw" && headline))
      .map(([key, value]) => h("span", `${words(key)} `, h("bdi", detail(key, value))));
    return h(
      "li.event",
      h("time.note", { datetime: event.time }, clock(event.time, status.time)),
      h("div", badge(URGENT_EVENTS.has(event.event_type) ? "critical" : "quiet", words(event.event_type)), h("bdi.what", headline)),
      h("span.where", event.device),
      details.length > 0 && h("p.note.details", details),
    );
  };
  return [h("ul", events.map(row)), more && h("p.empty", "There are older ones: filter to find them.")];
}

function detail(key, value) {
  if (typeof value === "boolean") return amount({ kind: "flag" }, value);
  if (typeof value !== "number") return String(value);
  if (key === "duration") return amount({ unit: "s", decimals: 1 }, value);
  return key === "frequency" ? amount({ unit: "Hz", decimals: 0 }, value) : String(Math.round(value * 1000) / 1000);
}

export function links(status, lost) {
  const row = (name, [state, label], address, figures, error) =>
    h(
      "li.link",
      h("span.where", name),
      lost ? badge("lost", "Unknown") : badge(state, label),
      h("span.address", address),
      h("span.note", !lost && figures.filter(Boolean).join(" · ")),
      Boolean(error) && !lost && h("bdi.reason", error),
    );
  const device = ({ id, up, link }) =>
    row(
      id,
      up ? ["ok", "Up"] : ["major", link.open ? "No reply" : "Closed"],
      link.url,
      [
        link.poll_seconds != null && `poll ${Math.ceil(link.poll_seconds * 1000)} ms`,
        !up && link.last_success && `last reply ${age(link.last_success, status.time)} ago`,
        `${link.errors.toLocaleString("en")} of ${count(link.polls, "poll")} failed`,
        count(link.reconnects, "reconnect"),
      ],
      link.last_error,
    );
  const destination = ({ name, connected, backlog, last_error }) =>
    row("destination", connected ? ["ok", "Reached"] : ["major", "Away"], name, [`${count(backlog, "event")} waiting`], last_error);
  const { failure, seq, lost: dropped } = status.journal;
  return [
    heading("Links and destinations"),
    h(
      "ul.panel",
      status.devices.filter(({ link }) => link).map(device),
      status.destinations.map(destination),
      row("journal", failure ? ["major", "Failing"] : ["ok", "Storing"], "", [count(seq, "event"), `${dropped} lost`], failure),
    ),
  ];
}
