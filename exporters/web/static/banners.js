// What every view begins with: emergencies, the verdict and maintenance. And the same in a line, for the tab's title.

import { h } from "./dom.js";
import { age, clock, count, dotted } from "./format.js";
import { button } from "./parts.js";
import { fullName, isSite, placeLinks, placeName, siteName, siteOf } from "./places.js";

const SIGNS = { ok: "✓", lost: "?" };
const FRESH_MS = 60_000; // for which a call flashes

const calledAt = (call) => call.last ?? call.since;
const times = (call) => (call.count > 1 ? ` (${call.count} times)` : "");

export function callFacts(call, status) {
  const when = `${call.count > 1 ? "Last called" : "Called"} at ${clock(calledAt(call), status.time)}`;
  const often = call.count > 1 && `${call.count} times since ${clock(call.since, status.time)}`;
  return dotted(when, call.channel != null && `channel ${call.channel}`, often);
}

export function callLine(status) {
  const { calls: [call], calls_total: total, time } = status;
  if (!call) return "";
  const where = status.hub ? `, ${siteName(siteOf(call.device, status), status)},` : "";
  return `${call.text}${times(call)}${where} at ${clock(calledAt(call), time)}${total > 1 ? `, and ${total - 1} more` : ""}`;
}

export function title({ status, view, lost, loggedOut }) {
  const state = loggedOut ? "logged out" : lost ? "no contact" : status.summary.state;
  if (!status) return `(${state}) radiobridge`;
  const name = `${siteName(view.site || status.name, status)} · radiobridge`;
  if (status.calls.length) return `🚨 ${lost ? `(${state}) ` : ""}${callLine(status)} · ${name}`;
  return state === "ok" ? name : `(${state}) ${name}`;
}

export function calls({ status, lost, mayAct, mayLogIn, loginLink }, soundButton) {
  if (!status.calls.length) return [];
  const isFresh = (call) => !lost && Date.parse(status.time) - Date.parse(calledAt(call)) < FRESH_MS;
  const row = (call) =>
    h(
      "li.call",
      { "data-key": `${call.device} ${call.alarm_id}` },
      h(
        "div",
        h("p.who", h("bdi", call.text), isFresh(call) && h("span.tag", call.count > 1 ? "Called again" : "New")),
        h("p.facts", placeLinks(call.device, status), " · ", h("bdi", callFacts(call, status))),
      ),
      h("span.ago", !lost && `${age(calledAt(call), status.time)} ago`),
      mayAct && button("Acknowledge", "acknowledge", { of: call.device, what: call.alarm_id, about: call.text }),
    );
  const total = status.calls_total;
  const how = dotted(
    total === 1 ? "1 emergency" : `${total.toLocaleString("en")} emergencies`,
    lost ? "when last heard" : "not acknowledged",
    total > status.calls.length && `the latest ${status.calls.length} are shown`,
  );
  return h(
    `div.calls.${status.calls.some(isFresh) ? "fresh" : ""}`,
    h("div.heading", h("h2", how), mayLogIn && h("a.button", { href: loginLink }, "Log in to acknowledge"), soundButton),
    h("ul", { tabindex: 0, "aria-label": "Emergencies, the latest first" }, status.calls.map(row)),
  );
}

export function verdict({ status, view, lost, loggedOut }, soundButton) {
  const banner = (state, headline, detail, worst, ...buttons) =>
    h(
      `div.verdict.${state}`,
      h("span.sign", { "aria-hidden": true }, SIGNS[state] ?? "!"),
      h(
        "div",
        h("strong", headline),
        worst && h("p.worst", h("bdi", placeName(worst.device, status)), " · ", h("bdi", worst.text)),
        h("p.note", detail),
      ),
      buttons,
    );
  if (lost) {
    const since = status ? `Last heard at ${clock(status.time)}. Readings are hidden, and no new alarm can be shown. ` : "";
    if (loggedOut) return banner("lost", "You are logged out", since, null, button("Log in again", "reload"), soundButton);
    return banner("lost", "No contact with the bridge", `${since}Trying again…`, null, soundButton);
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
  const facts = dotted(
    status.hub && !view.site && count(sites, "site"),
    `${(devices - down).toLocaleString("en")} of ${count(devices, "device")} answering`,
    status.alarms_shelved && `${count(status.alarms_shelved, "alarm")} shelved`,
  );
  if (!troubles.length && status.calls_shelved) return banner("warning", `${count(status.calls_shelved, "call")} for help shelved`, facts);
  // Maintenance hides faults, so a site that has any cannot be called well.
  if (!troubles.length && Object.keys(status.maintenance).length) return banner("resting", "Under maintenance", facts);
  return banner(state, troubles.join(", ") || "All is well", facts, alarms > 0 && status.worst);
}

export function maintenance({ status, mayAct }) {
  const row = ([id, until]) =>
    h(
      "li",
      { "data-key": id },
      h(
        "p",
        h("strong", "Maintenance: ", placeLinks(id, status), isSite(id) && ", the whole site,"),
        ` until ${clock(until, status.time)} `,
        h("br"),
        h("span.note", `${age(status.time, until)} left. Its faults are silenced, but a unit's emergency is not.`),
      ),
      mayAct && button("End maintenance", "endMaintenance", { of: id, about: fullName(id, status) }),
    );
  const rows = Object.entries(status.maintenance).map(row);
  return rows.length ? h("ul.panel.resting.scroll.short", rows) : [];
}
