// Questions to the operator, and notices of what came of them. No redraw touches either.

import { element, h } from "./dom.js";

const NOTICE_MS = 6000;
const READ_MS = 500; // a double click, or a key that repeats, must not answer the next question too

const dialog = element("dialog");
let current = null;

// A notice of success goes by itself. Any other stays until it is dismissed, unless it is `passing`.
export function notify(tone, text, passing = tone === "ok") {
  const dismiss = h("button", { type: "button" }, "Dismiss");
  const notice = h(`div.notice.${tone}.${passing ? "passing" : ""}`, h("p", text), !passing && dismiss);
  dismiss.onclick = () => notice.remove();
  element("notices").querySelector(".passing")?.remove();
  element("notices").append(notice);
  if (passing) setTimeout(() => notice.remove(), NOTICE_MS);
}

// One act, from its first question to its result. The person may close it at any step.
export class Dialog {
  constructor(title) {
    current = this;
    element("dialog-title").textContent = title;
    element("dialog-step").replaceChildren();
    if (!dialog.open) dialog.showModal();
  }

  get isOpen() {
    return current === this && dialog.open;
  }

  close() {
    if (this.isOpen) dialog.close();
  }

  // The form's fields, or null if the person backs out.
  ask(body, yes) {
    if (!this.isOpen) return Promise.resolve(null);
    const submit = h("button.primary", { disabled: "" }, yes);
    const form = this.#step(body, "Cancel", submit);
    if (form.querySelector("input")) submit.disabled = false;
    else setTimeout(() => (submit.disabled = false), READ_MS);
    return new Promise((resolve) => {
      dialog.onclose = () => dialog.open || resolve(null);
      form.onsubmit = (event) => {
        event.preventDefault();
        resolve(Object.fromEntries(new FormData(form)));
      };
    });
  }

  wait(text) {
    if (this.isOpen) this.#step(h("p", { role: "status" }, text), "Close");
  }

  // If the person has not waited for it, it becomes a notice.
  tell(tone, text) {
    if (this.isOpen) this.#step(h(`p.result.${tone}`, { role: "alert" }, text), "Close");
    else notify(tone, text, false);
  }

  #step(body, no, submit) {
    const leave = h("button", { type: "button" }, no);
    leave.onclick = () => this.close();
    const form = h("form", body, h("div.buttons", leave, submit));
    element("dialog-step").replaceChildren(form);
    (form.querySelector("input:checked") ?? form.querySelector("input") ?? leave).focus();
    return form;
  }
}
