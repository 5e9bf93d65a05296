// What sites and devices are called, and the links to them. The id `bridge`, or `<site>.bridge`, stands for a whole site.

import { address, linkTo } from "./address.js";
import { h } from "./dom.js";

export const isSite = (id) => id.split(".").pop() === "bridge";
export const siteOf = (id, status) => (id.includes(".") ? id.split(".")[0] : status.name);
export const idOfSite = (site, status) => (site === status.name ? "bridge" : `${site}.bridge`);

export const labelOf = (id, status) => (Object.hasOwn(status.labels, id) ? status.labels[id] : {});
export const siteName = (site, status) => labelOf(idOfSite(site, status), status).title ?? site;
const deviceName = (id, status) => labelOf(id, status).title ?? id.split(".").pop();

export function placeName(id, status) {
  const site = siteName(siteOf(id, status), status);
  return isSite(id) ? site : status.hub ? `${site} / ${deviceName(id, status)}` : deviceName(id, status);
}

// Two may have one title, so whatever is about to be changed is named by its id too.
export function fullName(id, status) {
  const name = placeName(id, status);
  return isSite(id) ? name : name.replace(" / ", ".") === id ? id : `${name} (${id})`;
}

export function placeLinks(id, status) {
  const site = siteOf(id, status);
  const scope = status.hub && site;
  const toSite = h("a", { href: linkTo({ site: scope }) }, h("bdi", siteName(site, status)));
  if (isSite(id)) return toSite;
  const toDevice = h("a", { href: linkTo({ site: scope, device: id }), "data-goto": "sensors" }, h("bdi", deviceName(id, status)));
  return status.hub ? [toSite, " / ", toDevice] : toDevice;
}

export const chartLink = (device, point) => linkTo({ site: address().site, view: "chart", device, point });

export const ownMaintenance = (id, { maintenance }) => (Object.hasOwn(maintenance, id) ? maintenance[id] : null);

// Until when, by its own maintenance or its site's.
export function maintenanceOf(id, status) {
  const ends = [id, idOfSite(siteOf(id, status), status)].map((scope) => ownMaintenance(scope, status));
  return ends.filter(Boolean).sort().pop();
}
