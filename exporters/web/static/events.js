// Events as a list, for the recent activity, the journal and a chart's alarms.

import { h } from "./dom.js";
import { amount, clock, dateAndSecond, words } from "./format.js";
import { badge } from "./parts.js";

const HEAD = new Set(["epoch", "seq", "time", "device", "event_type", "unit_id", "alias", "text"]);
const NOISE = new Set(["alarm", "alarm_id", "since", "last", "device_time", "site", "site_epoch", "site_seq", "site_time"]);
const URGENT = new Set(["emergency", "man_down"]);

export function eventList(events, showTime = dateAndSecond) {
  const row = (event) => {
    const details = Object.entries(event)
      .filter(([key]) => !HEAD.has(key) && !NOISE.has(key) && !(key === "raw" && headline(event)))
      .map(([key, value]) => h("span", `${words(key)} `, h("bdi", detail(key, value))));
    return h(
      "li.event",
      { "data-key": event.seq },
      h("time.note", { datetime: event.time }, showTime(event.time)),
      h("div", badge(URGENT.has(event.event_type) ? "critical" : "quiet", words(event.event_type)), h("bdi.what", headline(event))),
      h("span.where", event.device),
      details.length > 0 && h("p.note.details", details),
    );
  };
  return h("ul", events.map(row));
}

export function recentEvents({ events: answer, view }, status) {
  if (!answer) return h("p.empty", "The events could not be fetched.");
  if (!answer.events.length) return h("p.empty", view.filter ? "Nothing matches." : "Nothing yet.");
  return eventList(answer.events, (time) => clock(time, status.time));
}

function headline(event) {
  if (event.event_type === "maintenance") return event.until ? "Started" : "Ended";
  if (event.event_type.startsWith("alarm_")) return event.text ?? event.alarm_id;
  const who = event.alias && event.unit_id ? `${event.alias} (${event.unit_id})` : (event.alias ?? event.unit_id);
  return [who, event.text].filter(Boolean).join(": ");
}

function detail(key, value) {
  if (typeof value === "boolean") return amount({ kind: "flag" }, value);
  if (key === "until" && Date.parse(value)) return dateAndSecond(value);
  if (typeof value !== "number") return String(value);
  if (key === "duration") return amount({ unit: "s", decimals: 1 }, value);
  return key === "frequency" ? amount({ unit: "Hz", decimals: 0 }, value) : String(Math.round(value * 1000) / 1000);
}
