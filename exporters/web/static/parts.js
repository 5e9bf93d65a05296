// Small pieces that several sections use.

import { h } from "./dom.js";

export const badge = (state, text) => h(`span.badge.${state}`, text);
export const heading = (title, note, ...more) => h("div.heading", h("h2", title), note && h("span.note", note), more);
export const shownOf = (shown, total) => (total > shown ? `the worst ${shown} of ${total.toLocaleString("en")}` : null);
export const tab = (text, href, isCurrent) => h("a.tab", { href, "aria-current": isCurrent }, text);
export const remark = (text) => (text ? h("p.remark", h("bdi", text)) : null);

// `act` is the name of what the button does, `of` a device's id, and `what` an alarm's id or a control's key.
export function button(text, act, { of, what, about } = {}) {
  const data = { "data-key": JSON.stringify([act, of, what]), "data-act": act, "data-of": of, "data-what": what };
  return h("button", { type: "button", ...data, "aria-label": about && `${text}: ${about}` }, text);
}
