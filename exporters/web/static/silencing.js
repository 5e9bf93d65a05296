// Acknowledging, shelving and maintenance. Each act takes a button's `of` and `what`, and the status that was on show.

import { ask } from "./api.js";
import { callFacts } from "./banners.js";
import { failure, send } from "./commands.js";
import { Dialog, notify } from "./dialog.js";
import { h } from "./dom.js";
import { clock } from "./format.js";
import { fullName, isSite, ownMaintenance } from "./places.js";

const DURATIONS = { "30m": "30 min", "1h": "1 hour", "2h": "2 hours", "4h": "4 hours", "8h": "8 hours", "1d": "1 day", "7d": "7 days", "30d": "30 days" };

const find = (status, device, id) => [...status.calls, ...status.alarms].find((a) => a.device === device && a.alarm_id === id);
const named = (alarm, status) => `“${alarm.text}” on ${fullName(alarm.device, status)}`;
const scope = (id, status) => `${isSite(id) ? "the whole site " : ""}${fullName(id, status)}`;

const described = (alarm, status) =>
  h("div.subject", h("strong", h("bdi", alarm.text)), h("p", fullName(alarm.device, status)), alarm.of_unit && h("p", callFacts(alarm, status)));

const durations = (usual) =>
  h(
    "fieldset.choices",
    h("legend", "For how long?"),
    Object.entries(DURATIONS).map(([value, text]) =>
      h("label", h("input", { type: "radio", name: "duration", value, checked: value === usual }), text),
    ),
  );

async function carryOut(dialog, command, subject, success) {
  dialog?.wait("Sending…");
  const result = await send(...command);
  if (result.status === "ok") {
    dialog?.close();
    notify("ok", success(result.value));
  } else if (dialog) dialog.tell("major", failure(subject, result));
  else notify("major", failure(subject, result));
}

export async function acknowledge({ of, what }, status) {
  const alarm = find(status, of, what);
  // Only a unit's alarm is asked about: nothing else ends it, and nothing brings it back.
  const dialog = alarm.of_unit ? new Dialog("Acknowledge this call?") : null;
  if (dialog && !(await confirmCall(dialog, alarm, status))) return;
  // A bare `emergency` would take every unit's.
  const exact = alarm.of_unit && !what.includes(":") ? `${what}:` : what;
  const subject = named(alarm, status);
  await carryOut(dialog, [of, "acknowledge", exact], `Acknowledging ${subject}`, () => `Acknowledged: ${subject}`);
}

// If the unit calls again while the question is open, the person must see that too.
async function confirmCall(dialog, alarm, status, warning = null) {
  const body = [warning, described(alarm, status), h("p", "This clears the alarm for everyone.")];
  if (!(await dialog.ask(body, "Acknowledge"))) return false;
  dialog.wait("Sending…");
  const now = await ask("status", { find_alarm: `${alarm.device} ${alarm.alarm_id}` }).catch(() => null);
  if (!now) {
    dialog.tell("major", `${named(alarm, status)}. Not acknowledged: there is no contact with the bridge, or you are logged out.`);
    return false;
  }
  const latest = find(now, alarm.device, alarm.alarm_id);
  if (!latest || (latest.count === alarm.count && latest.since === alarm.since)) return true;
  return confirmCall(dialog, latest, now, h("p.result.critical", { role: "alert" }, "Not acknowledged yet: the unit has called again."));
}

export async function shelve({ of, what }, status) {
  const alarm = find(status, of, what);
  const dialog = new Dialog("Shelve this alarm");
  const effect = alarm.of_unit
    ? h("p.result.critical", "While it is shelved, this unit can call again and nobody will be told.")
    : h("p", "It stays in the list, and nobody is told of it until the time ends.");
  const answer = await dialog.ask([described(alarm, status), effect, durations("1h")], "Shelve");
  if (!answer) return;
  const subject = named(alarm, status);
  const success = (until) => `Shelved until ${clock(until, status.time)}: ${subject}`;
  await carryOut(dialog, [of, "shelve", `${what} ${answer.duration}`], `Shelving ${subject}`, success);
}

export function unshelve({ of, what }, status) {
  const subject = named(find(status, of, what), status);
  return carryOut(null, [of, "shelve", `${what} 0`], `Unshelving ${subject}`, () => `No longer shelved: ${subject}`);
}

export async function maintain({ of }, status) {
  const [subject, running] = [scope(of, status), ownMaintenance(of, status)];
  const dialog = new Dialog(`Maintenance of ${subject}`);
  const body = [
    h("p", "Its faults are silenced until the time ends. A unit's emergency still comes through."),
    running && h("p", `This replaces the maintenance that runs until ${clock(running, status.time)}.`),
    durations("2h"),
  ];
  const answer = await dialog.ask(body, "Start maintenance");
  if (!answer) return;
  const success = (until) => `Maintenance of ${subject} runs until ${clock(until, status.time)}.`;
  await carryOut(dialog, [of, "maintenance", answer.duration], `Maintenance of ${subject}`, success);
}

export async function endMaintenance({ of }, status) {
  const subject = scope(of, status);
  const dialog = new Dialog(`End the maintenance of ${subject}?`);
  if (!(await dialog.ask(h("p", "Any fault that it still has is announced at once."), "End maintenance"))) return;
  await carryOut(dialog, [of, "maintenance", "0"], `Ending the maintenance of ${subject}`, () => `Maintenance of ${subject} has ended.`);
}
