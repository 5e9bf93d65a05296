// One device in full: every reading, and its identity.

import { linkWith } from "./address.js";
import { gauge } from "./charts.js";
import { h } from "./dom.js";
import { amount, words } from "./format.js";
import { badge, heading, tab } from "./parts.js";
import { chartLink, labelOf } from "./places.js";

export const outside = (reading) => (reading.status === "low" || reading.status === "high" ? "outside" : "");

export function readingLabel(device, { key, title }) {
  if (!device.history.includes(key)) return title;
  return h("a.charted", { href: chartLink(device.id, key), title: "Show its history" }, title);
}

export function sensors(detail, { status, lost }) {
  if (!detail) return [];
  const isJudged = (reading) => reading.low_cutoff != null || reading.high_cutoff != null || outside(reading);
  // Only the device judges a sensor: an idle transmitter's are outside their cut-offs, and nothing is wrong.
  const sensor = (reading) =>
    h(
      `div.sensor.${outside(reading) || (reading.status === null ? "unjudged" : "")}`,
      {
        "data-key": reading.key,
        "data-point": reading.key,
        title: reading.status === null && !lost && "The device does not judge this at present",
      },
      h("span.label", readingLabel(detail, reading), outside(reading) && badge("major", words(reading.status))),
      h("bdi.value", amount(reading, reading.value)),
      h("span.note.low", reading.low_cutoff != null && amount(reading, reading.low_cutoff)),
      gauge(reading),
      h("span.note.high", reading.high_cutoff != null && amount(reading, reading.high_cutoff)),
    );
  const fact = (key, label, text) => h("div.reading", { "data-point": key }, h("span.label", label), h("bdi.value", text));
  const judged = detail.readings.filter(isJudged).sort((a, b) => outside(b).length - outside(a).length);
  const others = detail.readings.filter((reading) => !isJudged(reading));
  const site = status.devices.find(({ id }) => id === detail.id)?.site;
  const neighbours = status.devices.filter((device) => device.site === site);
  const tabs = neighbours.length > 0 && neighbours.length <= 8 ? neighbours : [detail];
  // Under a hub's `site.device`, the site is named once.
  const nameOf = (id) => {
    const { title } = labelOf(id, status);
    return id === detail.id ? (title ? `${title} (${id})` : id) : (title ?? id.split(".").pop());
  };
  return [
    heading("Sensors", null, tabs.map(({ id }) => tab(nameOf(id), linkWith({ device: id }), id === detail.id))),
    h(
      "div.panel.scroll",
      { "data-key": detail.id, tabindex: 0, role: "group", "aria-label": `Readings of ${detail.id}` },
      judged.length > 0 && [h("h3.part", "Against their cut-offs"), judged.map(sensor)],
      h("h3.part", judged.length ? "Other readings" : "Readings"),
      others.map((reading) => fact(reading.key, readingLabel(detail, reading), amount(reading, reading.value))),
      Object.keys(detail.identity).length > 0 && h("h3.part", "Identity"),
      Object.entries(detail.identity).map(([key, text]) => fact(null, words(key), text)),
    ),
  ];
}
