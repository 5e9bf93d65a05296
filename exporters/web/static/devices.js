// A hub's sites, and the devices' cards.

import { linkTo, linkWith } from "./address.js";
import { trend } from "./charts.js";
import { h } from "./dom.js";
import { ABSENT, amount, clock, count, dotted } from "./format.js";
import { badge, button, heading, remark, shownOf, tab } from "./parts.js";
import { fullName, idOfSite, labelOf, maintenanceOf, siteName, siteOf } from "./places.js";
import { outside, readingLabel } from "./sensors.js";

const MANY = 8; // of more cards than this, a phone shows only the heads

export function sites({ status, lost }) {
  if (!status.sites.length) return [];
  const resting = new Set(Object.keys(status.maintenance).map((id) => siteOf(id, status)));
  const tile = ({ site, state, devices, down, alarms }) => {
    const { title, note } = labelOf(idOfSite(site, status), status);
    const figures = dotted(`${devices - down}/${devices} up`, alarms && count(alarms, "alarm"));
    return h(
      `a.site.${lost ? "lost" : state}`,
      { "data-key": site, href: linkTo({ site }), title: dotted(title && site, note) || null },
      h("strong", title ?? site),
      h("span.note", lost ? ABSENT : figures),
      resting.has(site) && badge("resting", "Maintenance"),
    );
  };
  return [
    heading("Sites", shownOf(status.sites.length, status.sites_total) ?? "worst first"),
    h("div.tiles.scroll.short", status.sites.map(tile)),
  ];
}

function card(device, { status, lost, mayAct }) {
  const { id } = device;
  const [state, label] = lost
    ? ["lost", "Unknown"]
    : !device.up
      ? [device.state, "Down"]
      : [device.state, device.alarms ? count(device.alarms, "alarm") : "Up"];
  const row = (reading) =>
    h(
      `div.reading.${outside(reading)}`,
      { "data-point": reading.key },
      h("span.label", readingLabel(device, reading)),
      reading.trend && trend(reading, status.trend_step),
      h(`bdi.value.${reading.value === true ? "lit" : ""}`, amount(reading, reading.value)),
    );
  const { title, note } = labelOf(id, status);
  const until = maintenanceOf(id, status);
  const toSensors = { href: linkWith({ device: id }), "data-goto": "sensors" };
  return h(
    `article.card.panel.${state}`,
    { "data-key": id, "data-device": id },
    h("div.top", h("h3", h("a", toSensors, h("bdi", title ?? id))), badge(state, label)),
    h("p.note", { title: device.model }, title && [h("code", id), " · "], h("bdi", device.title)),
    remark(note),
    until && h("p.rest.resting", `Maintenance until ${clock(until, status.time)}`),
    device.up || lost
      ? device.readings.map(row)
      : h("p.reason", device.link ? device.link.last_error || "Waiting for its first reply." : "Its site has no readings for it."),
    mayAct &&
      h(
        "div.buttons",
        device.has_controls && h("a.button", { ...toSensors, "data-goto": "controls" }, "Controls"),
        button("Maintenance", "maintain", { of: id, about: fullName(id, status) }),
      ),
  );
}

export function devices(shown) {
  const { status, view, mayAct } = shown;
  const { page, pages } = status;
  const turn = (text, to) => to >= 1 && to <= pages && tab(text, linkWith({ page: to }));
  const pager = pages > 1 && `worst first, page ${page} of ${pages}`;
  const allSites = status.hub && !view.site;
  const maintain = (site) =>
    mayAct && button("Site maintenance", "maintain", { of: idOfSite(site, status), about: siteName(site, status) });
  const groups = new Map();
  for (const device of status.devices) groups.set(device.site, [...(groups.get(device.site) ?? []), device]);
  const group = ([site, members]) =>
    h(
      "div",
      { "data-key": site },
      allSites &&
        h(
          "div.over",
          h("h3.group", h("a", { href: linkTo({ site }) }, h("bdi", siteName(site, status)))),
          remark(labelOf(idOfSite(site, status), status).note),
          maintain(site),
        ),
      h(`div.cards.${status.devices.length > MANY ? "many" : ""}`, members.map((device) => card(device, shown))),
    );
  // On a phone, a hub's tiles stand in for the cards of all its sites.
  return h(
    `div.${allSites && !view.find ? "wide-only" : ""}`,
    heading(
      "Devices",
      pager,
      turn("‹ Previous", page - 1),
      turn("Next ›", page + 1),
      !allSites && status.summary.sites > 0 && maintain(view.site || status.name),
    ),
    !groups.size && h("p.panel.empty", view.find ? "No device matches." : "There are no devices."),
    [...groups].map(group),
  );
}
