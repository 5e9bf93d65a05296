// Who is logged in.

import { ask, explain, post } from "./api.js";
import { refresh } from "./contact.js";
import { notify } from "./dialog.js";
import { h } from "./dom.js";
import { button } from "./parts.js";

let known = null; // the last name, which is forgotten when its owner logs out here

export function session({ status, loggedOut, mayLogIn, loginLink }) {
  if (mayLogIn) return h("a.button", { href: loginLink }, "Log in");
  const { name, role } = status.session ?? {};
  if (!name || loggedOut) return [];
  return [h("span.note", h("bdi", name), role === "viewer" && " (viewer)"), button("Log out", "logOut")];
}

// Where anyone may look, the page stays live when a login ends, and only the buttons would be missed.
export function sessionWarning({ status, mayLogIn, loginLink }) {
  const ended = known && mayLogIn;
  known = status.session?.name ?? known;
  return ended && h("p.warn.warning", `The login of ${known} has ended, so this page cannot act. `, h("a", { href: loginLink }, "Log in again"));
}

export async function logOut() {
  try {
    await post("logout", {});
  } catch (error) {
    return notify("major", `You are still logged in. ${explain(error)}`);
  }
  // Nothing that a stranger may not see stays on the screen.
  if (!(await ask("session").catch(() => null))) return location.reload();
  await refresh();
  known = null;
}
