// A device's controls, and changing one: the new value, the confirmation, and the result.

import { ask, explain } from "./api.js";
import { failure, send } from "./commands.js";
import { Dialog } from "./dialog.js";
import { h } from "./dom.js";
import { sentence, setting, words } from "./format.js";
import { button, heading } from "./parts.js";
import { fullName } from "./places.js";

const valueOf = (detail, key) => detail.readings.find((reading) => reading.key === key)?.value;

export function controls(detail, { status, mayAct }) {
  if (!detail || !mayAct) return [];
  const device = fullName(detail.id, status);
  const row = ([key, its]) =>
    h(
      "li.control",
      { "data-key": key },
      h("span", its.title),
      h("bdi.value", detail.readings.some((reading) => reading.key === key) && setting(its, valueOf(detail, key))),
      button(its.kind === "trigger" ? "Run" : "Change", "control", { of: detail.id, what: key, about: its.title }),
      h("p.note", its.description),
    );
  const rows = Object.entries(detail.controls).map(row);
  return [
    heading(["Controls of ", h("bdi", device)], null, button("Maintenance", "maintain", { of: detail.id, about: device })),
    h("ul.panel", { "data-key": detail.id }, rows.length ? rows : h("li.empty", "Its config allows no control.")),
  ];
}

export async function control({ of: id, what: key }, status, detail) {
  const its = detail.controls[key];
  const device = fullName(id, status);
  const dialog = new Dialog(`${its.title} of ${device}`);
  const purpose = () => h("p", sentence(its.description));
  let value = "PRESS";
  if (its.kind === "trigger") {
    if (!(await dialog.ask([purpose(), h("p.subject", `Run “${its.title}” on ${device}?`)], "Run it"))) return;
  } else {
    const answer = await dialog.ask([purpose(), field(its, valueOf(detail, key))], "Continue");
    if (!answer) return;
    value = typed(its, answer.value);
    dialog.wait("Reading the present value…");
    let old;
    try {
      old = valueOf(await ask("device", { id }), key); // someone else may have changed it meanwhile
    } catch (error) {
      return dialog.tell("major", `Nothing was sent to ${device}. ${explain(error)}`);
    }
    const from = old == null ? [] : [" from ", h("strong", h("bdi", setting(its, old)))];
    const change = h("p.subject", `Set ${its.title} of ${device}`, from, " to ", h("strong", h("bdi", setting(its, value))), "?");
    const unread = old == null && h("p.note", "The device reports no present value for this.");
    if (!(await dialog.ask([purpose(), change, unread], "Confirm"))) return;
  }
  dialog.wait(`Waiting for ${device}…`);
  const result = await send(id, key, value);
  const subject = `${its.title} of ${device}`;
  if (result.status !== "ok") dialog.tell("major", failure(subject, result));
  else if (its.kind === "trigger" || result.value == null) dialog.tell("ok", `Done: ${subject}.`);
  else dialog.tell("ok", `Done: ${subject} is now ${setting(its, result.value)}.`);
}

function typed({ kind }, text) {
  if (kind === "flag") return text === "true";
  return kind === "integer" || kind === "number" ? Number(text) : text;
}

function field({ kind, unit, min, max, decimals, choices, example }, present) {
  const input = (more) => h("input", { name: "value", required: "", autocomplete: "off", ...more });
  if (kind === "flag" || kind === "choice") {
    const options = kind === "flag" ? [[true, "On"], [false, "Off"]] : choices.map((choice) => [choice, words(choice)]);
    const option = ([value, text]) => h("label", input({ type: "radio", value: String(value), checked: value === present }), text);
    return h("fieldset.choices", h("legend", "New value"), options.map(option));
  }
  const now = present == null ? null : h("p.note", "Now ", h("bdi", setting({ kind, unit }, present)));
  // The bridge judges a text: its pattern is not written for JavaScript.
  if (kind === "text") return [h("label.field", `New value, such as ${example}`, input({ maxlength: 255, autocapitalize: "none" })), now];
  const range = min != null && max != null ? `, from ${min} to ${setting({ unit }, max)}` : unit ? `, in ${unit}` : "";
  const step = kind === "integer" ? 1 : `1e-${decimals}`;
  return [h("label.field", `New value${range}`, input({ type: "number", min, max, step })), now];
}
