// Puts the page together: draws the bridge's last answer, and hands each press to its act.

import { address, isOverview, linkTo } from "./address.js";
import { hasJustMoved, markMoved, watchingMoves } from "./aim.js";
import * as banners from "./banners.js";
import * as contact from "./contact.js";
import { control, controls } from "./controls.js";
import { notify } from "./dialog.js";
import { element, h, show } from "./dom.js";
import { clock, duration } from "./format.js";
import { followHistory, renewHistory } from "./history.js";
import { followJournal, offerChoices } from "./journal.js";
import { remark, tab } from "./parts.js";
import { idOfSite, labelOf, placeLinks, siteName } from "./places.js";
import { alarmRows, alarmsHeading, alarmsHint, devices, links, recentEvents, sensors, sites } from "./sections.js";
import { logOut, session, sessionWarning } from "./session.js";
import * as silencing from "./silencing.js";
import * as sound from "./sound.js";

const ACTS = {
  ...silencing,
  control,
  logOut,
  silence: sound.silence,
  toggleSound: sound.toggleSound,
  reload: () => location.reload(),
};
const FEW_ALARMS = 4; // up to this many need no filter

let drawnState = "";
let announced = ""; // the line about the latest call
let goal = null; // the section to scroll to when the next answers are drawn
let before = address();

const state = () => [contact.isLost(), contact.isStale(contact.panels), sound.isSounding()].join();
const keepSounding = () => sound.soundFor(contact.last?.status.calls ?? [], contact.isLost());

function withoutValues(device) {
  const blank = (reading) => ({ ...reading, value: null, trend: null, status: null });
  return device && { ...device, readings: device.readings.map(blank) };
}

// What the sections are drawn from.
function toShow() {
  const { status, view } = contact.last ?? {};
  const lost = contact.isLost();
  return {
    status: status && lost ? { ...status, devices: status.devices.map(withoutValues) } : status,
    view,
    lost,
    loggedOut: contact.failure?.status === 401,
    mayAct: !lost && status?.session?.role === "operator",
    mayLogIn: !lost && Boolean(status?.session?.has_users) && !status.session.name,
    loginLink: `login${location.hash}`,
  };
}

function draw() {
  keepSounding();
  drawnState = state();
  const shown = toShow();
  watchingMoves(() => {
    show("sound", sound.soundSwitch());
    if (!shown.status && !shown.lost) return;
    drawTop(shown);
    if (shown.status) drawViews(shown);
  });
}

function drawTop(shown) {
  const { status, view, lost } = shown;
  document.body.classList.toggle("offline", lost);
  document.title = banners.title(shown);
  show("contact", h(`span.dot.${lost ? "lost" : "ok"}`), lost ? "Not live" : `Live · ${clock(status.time)}`);
  show("verdict", banners.verdict(shown, !status?.calls.length && sound.silenceButton()));
  show("warnings", sound.soundWarning(), status && sessionWarning(shown));
  if (!status) return;
  const [own, site] = [status.name, view.site || status.name].map((name) => h("bdi", siteName(name, status)));
  show("place", view.site ? [h("a", { href: "#" }, own), " / ", site] : own);
  show("place-note", remark(labelOf(idOfSite(view.site || status.name, status), status).note));
  show("session", session(shown));
  show("calls", banners.calls(shown, sound.silenceButton()));
  const line = banners.callLine(status);
  if (line !== announced) element("calls").querySelector("ul")?.scrollTo(0, 0); // or it could come in out of sight
  announced = line;
  // For one who has scrolled down, has a dialog open, or uses a screen reader.
  for (const id of ["call-bar", "dialog-call", "call-alert"]) show(id, line || null);
  show("maintenance", banners.maintenance(shown));
  show("about", `radiobridge ${status.version}`, !lost && `, running for ${duration(status.uptime)}`);
}

function drawViews(shown) {
  const { status, view, lost } = shown;
  const here = address();
  const { site } = here;
  show("views", tab("Status", linkTo({ site }), isOverview(here)), tab("Journal", linkTo({ site, view: "journal" }), here.view === "journal"));
  element("overview").hidden = !isOverview(here);
  for (const id of ["journal", "chart"]) element(id).hidden = here.view !== id;
  if (here.view === "journal") offerChoices(status);
  if (here.view === "chart") show("chart-of", "History of ", placeLinks(here.device ?? "", status));
  if (!isOverview(here)) return;

  const isFiltering = Boolean(view.alarms) || element("alarm-filter").contains(document.activeElement);
  element("alarms").hidden = !status.alarms.length && !isFiltering;
  element("alarm-filter").hidden = status.alarms_total <= FEW_ALARMS && !isFiltering;
  show("alarms-heading", alarmsHeading(shown));
  show("alarm-list", alarmRows(shown));
  show("alarms-hint", alarmsHint(shown));
  element("find").hidden = !(view.find || status.pages > 1 || (status.hub && !view.site));
  show("sites", sites(shown));
  show("devices", devices(shown));
  show("links", links(shown));

  const { panels } = contact;
  if (!panels) return;
  const detail = lost || contact.isStale(panels) ? withoutValues(panels.detail) : panels.detail;
  show("sensors", sensors(detail, shown));
  show("controls", controls(detail, shown));
  show("events", recentEvents(panels, status));
  element("older").href = linkTo({ site, view: "journal", kind: view.kind, find: view.filter });
  element("activity").hidden = false;
}

function reachGoal() {
  element(goal)?.scrollIntoView();
  element(goal)?.focus({ preventScroll: true });
  goal = null;
}

function tick() {
  contact.tick();
  keepSounding();
  if (state() !== drawnState) draw();
  markMoved();
  renewHistory();
}

document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[data-goto]");
  if (link) goal = link.dataset.goto;
  if (link?.hash === location.hash) reachGoal();
  const button = target.closest("button[data-act]");
  if (!button) return;
  if (hasJustMoved(button)) notify("warning", "The list had just moved, so nothing was done. Look, and press again.", true);
  else ACTS[button.dataset.act]({ ...button.dataset }, contact.last?.status, contact.panels?.detail);
});
addEventListener("hashchange", () => {
  const here = address();
  if (here.site !== before.site) element("find").value = element("alarm-words").value = element("alarm-state").value = "";
  if (["site", "view", "before"].some((name) => here[name] !== before[name])) scrollTo(0, 0);
  before = here;
  draw();
  followJournal();
  followHistory();
  contact.refresh();
});
document.addEventListener("visibilitychange", () => {
  tick();
  if (!document.hidden) contact.refresh();
});
for (const id of ["find", "kind", "filter", "alarm-words", "alarm-state"]) element(id).addEventListener("input", contact.refresh);
element("call-bar").addEventListener("click", () => scrollTo(0, 0));
new IntersectionObserver((entries) => (element("call-bar").hidden = entries.at(-1).isIntersecting)).observe(element("call-top"));

if (location.search === "?in") history.replaceState(null, "", `./${location.hash}`); // see login.html
sound.beginSound(draw);
contact.begin((isComplete) => {
  draw();
  if (isComplete) reachGoal();
});
followJournal();
followHistory();
setInterval(tick, 250);
new Worker(new URL("ticker.js", import.meta.url)).onmessage = () => document.hidden && tick();
