// The bridge's links to its devices, its destinations and its journal.

import { h } from "./dom.js";
import { age, count, dotted } from "./format.js";
import { badge, heading } from "./parts.js";

export function links({ status, lost }) {
  const row = (name, [state, label], address, figures, error) =>
    h(
      "li.link",
      h("span.where", name),
      lost ? badge("lost", "Unknown") : badge(state, label),
      h("span.address", address),
      h("span.note", !lost && dotted(...figures)),
      Boolean(error) && !lost && h("bdi.reason", error),
    );
  const device = ({ id, up, link }) =>
    row(
      id,
      up ? ["ok", "Up"] : ["major", link.open ? "No reply" : "Closed"],
      link.url,
      [
        link.poll_seconds != null && `poll ${Math.ceil(link.poll_seconds * 1000)} ms`,
        !up && link.last_success && `last reply ${age(link.last_success, status.time)} ago`,
        `${link.errors.toLocaleString("en")} of ${count(link.polls, "poll")} failed`,
        count(link.reconnects, "reconnect"),
      ],
      link.last_error,
    );
  const destination = ({ name, connected, backlog, last_error }) =>
    row("destination", connected ? ["ok", "Reached"] : ["major", "Away"], name, [`${count(backlog, "event")} waiting`], last_error);
  const { failure, seq, lost: dropped } = status.journal;
  return [
    heading("Links and destinations"),
    h(
      "ul.panel.scroll",
      status.devices.filter(({ link }) => link).map(device),
      status.destinations.map(destination),
      row("journal", failure ? ["major", "Failing"] : ["ok", "Storing"], "", [count(seq, "event"), `${dropped} lost`], failure),
    ),
  ];
}
