// The list of active alarms.

import { callFacts } from "./banners.js";
import { h } from "./dom.js";
import { age, clock, count, dotted, words } from "./format.js";
import { badge, button, shownOf } from "./parts.js";
import { maintenanceOf, placeLinks, placeName } from "./places.js";

export function alarmsHeading({ status, view, lost }) {
  const total = status.alarms_total;
  const note = shownOf(status.alarms.length, total) ?? `${count(total, "alarm")}${view.alarms ? " found" : ""}`;
  return [h("h2", lost ? "Alarms when last heard" : "Active alarms"), h("span.note", note)];
}

export function alarmRows({ status, mayAct }) {
  const row = (alarm) => {
    const until = alarm.shelved_until;
    const resting = until && !alarm.of_unit && until === maintenanceOf(alarm.device, status);
    const target = { of: alarm.device, what: alarm.alarm_id, about: `${alarm.text}, ${placeName(alarm.device, status)}` };
    const facts = dotted(
      alarm.of_unit ? callFacts(alarm, status) : `Since ${clock(alarm.since, status.time)}, ${age(alarm.since, status.time)}`,
      alarm.acknowledged && "acknowledged",
      until && `${resting ? "in maintenance" : "shelved"} until ${clock(until, status.time)}`,
    );
    return h(
      `li.alarm.${alarm.acknowledged || until ? "seen" : ""}`,
      { "data-key": `${alarm.device} ${alarm.alarm_id}` },
      badge(until ? "quiet" : alarm.severity, words(alarm.severity)),
      h("span.what", h("bdi", alarm.text), alarm.count > 1 && !alarm.of_unit && ` (${alarm.count} times)`),
      h("span.where", placeLinks(alarm.device, status)),
      h("span.note", h("bdi", facts), " ", h("code", `${alarm.device} ${alarm.alarm_id}`)),
      mayAct &&
        h(
          "span.buttons",
          !alarm.acknowledged && button("Acknowledge", "acknowledge", target),
          !resting && (until ? button("Unshelve", "unshelve", target) : button("Shelve", "shelve", target)),
        ),
    );
  };
  return status.alarms.length ? status.alarms.map(row) : h("li.empty", "No alarm matches.");
}

export function alarmsHint({ status, mayLogIn, loginLink }) {
  if (mayLogIn) return [h("a", { href: loginLink }, "Log in"), " to acknowledge or shelve an alarm."];
  if (status.session?.has_users) return [];
  return ["This page has no users, so it cannot acknowledge. On the bridge, run ", h("code", "radiobridge ack DEVICE ALARM_ID")];
}
