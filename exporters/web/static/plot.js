// Draws a history: a band from minimum to maximum, a line for the mean, and a mark for each alarm.

import { timeMarks, valueMarks } from "./axes.js";
import { h } from "./dom.js";
import { amount, dateAndMinute, dotted } from "./format.js";

const [TOP, RIGHT, BOTTOM] = [26, 22, 24]; // margins, in pixels like all lengths here
const LETTER = 7.5;
const LABEL_ROOM = 80;
const NARROW = 3; // a shorter run of rows would hardly show as a line, and gets a dot
const REACH = 8; // of the pointer

// The mean gets one more digit: that of whole degrees is not a whole degree.
export const figure = ({ unit, decimals }, value, more = 0) => amount({ unit, decimals: decimals + more }, value);

// Rows that follow each other with none missing.
function runsOf(rows, step) {
  const runs = [];
  rows.forEach((row, n) => (n && row.at - rows[n - 1].at <= step ? runs.at(-1).push(row) : runs.push([row])));
  return runs;
}

// `onRead` is given the words for the place that the pointer, a finger or the arrow keys have picked.
export function plot(series, alarms, width, onRead) {
  const height = Math.round(Math.min(400, Math.max(240, width * 0.4)));
  const [since, until, step] = [Date.parse(series.since), Date.parse(series.until), series.step_seconds * 1000];
  const rows = series.rows.map((row) => ({ ...row, at: Date.parse(row.time) }));
  const [scale, unit] = series.unit === "Hz" && rows[0]?.max >= 1e6 ? [1e6, "MHz"] : [1, series.unit];
  const low = rows.reduce((least, row) => Math.min(least, row.min), rows[0]?.min ?? 0) / scale;
  const high = rows.reduce((most, row) => Math.max(most, row.max), rows[0]?.max ?? 1) / scale;
  // Noise in the last digit must not look like a swing.
  const levels = valueMarks(low, high, scale > 1 ? 0.01 : Math.max(Math.abs(high) * 0.02, 4 * 10 ** -series.decimals));
  const [floor, ceiling] = [levels[0][0], levels.at(-1)[0]];
  const left = 14 + LETTER * Math.max(3, ...levels.map(([, label]) => label.length));
  const [right, bottom] = [width - RIGHT, height - BOTTOM];
  const round = (length) => Math.round(length * 10) / 10;
  const x = (time) => round(left + (right - left) * Math.min(1, Math.max(0, (time - since) / (until - since))));
  const level = (value) => round(bottom - ((bottom - TOP) * (value - floor)) / (ceiling - floor));
  const y = (value) => level(value / scale);
  const middle = (row) => x(row.at + step / 2);
  const through = (run, key) => run.map((row) => `${middle(row)} ${y(row[key])}`).join("L");

  const runs = runsOf(rows, step);
  const short = runs.filter((run) => middle(run.at(-1)) - middle(run[0]) < NARROW);
  const marks = alarms.map((alarm) => ({ ...alarm, x: x(Date.parse(alarm.time)) }));
  const cursor = h("g.cursor");
  const svg = h(
    "svg.plot",
    { viewBox: `0 0 ${width} ${height}`, tabindex: 0, role: "application", "aria-label": `Chart of ${series.title}. The arrow keys read its values.` },
    rows.length > 0 && [
      h("text", { x: 6, y: 12 }, unit),
      levels.map(([value, label]) => [
        h("line.grid", { x1: left, x2: right, y1: level(value), y2: level(value) }),
        h("text.level", { x: left - 6, y: level(value) + 4 }, label),
      ]),
    ],
    timeMarks(since, until, Math.max(3, (right - left) / LABEL_ROOM)).map(([time, label]) => [
      h("line.grid", { x1: x(time), x2: x(time), y1: TOP, y2: bottom + 4 }),
      h("text.time", { x: x(time), y: height - 6 }, label),
    ]),
    // The mildest are drawn first, so that none covers a worse one.
    ["warning", "minor", "major", "critical"].map((severity) => {
      const places = new Set(marks.filter((mark) => mark.severity === severity).map((mark) => Math.round(mark.x)));
      return places.size > 0 && h(`path.marks.${severity}`, { d: [...places].map((at) => `M${at} ${TOP}l-5 -9h10zV${bottom}`).join("") });
    }),
    h("path.spread", { d: runs.map((run) => `M${through(run, "max")}L${through([...run].reverse(), "min")}Z`).join("") }),
    h("path.mean", { d: runs.map((run) => `M${through(run, "mean")}`).join("") }),
    h("path.dots", { d: short.map(([row]) => `M${middle(row)} ${y(row.mean)}h0`).join("") }),
    !rows.length && h("text.time", { x: width / 2, y: height / 2 }, "No values were stored in this time."),
    cursor,
  );

  let picked = rows.length;
  function read(at, row) {
    cursor.replaceChildren(h("line", { x1: at, x2: at, y1: TOP, y2: bottom }), ...(row ? [h("circle", { cx: at, cy: y(row.mean), r: 4 })] : []));
    const near = new Set(marks.filter((mark) => Math.abs(mark.x - at) <= REACH).map((mark) => mark.text));
    const values = row && `mean ${figure(series, row.mean, 1)}, from ${figure(series, row.min)} to ${figure(series, row.max)}`;
    const time = row?.at ?? since + ((at - left) / (right - left)) * (until - since);
    onRead(dotted(`${dateAndMinute(time)}: ${values || "no value"}`, near.size && `Alarm: ${[...near].slice(0, 3).join("; ")}`));
  }
  svg.onpointerdown = svg.onpointermove = ({ clientX }) => {
    const box = svg.getBoundingClientRect();
    const at = Math.min(right, Math.max(left, ((clientX - box.left) * width) / box.width));
    const away = (row) => Math.abs(middle(row) - at);
    const nearest = rows.reduce((best, row, n) => (away(row) < away(rows[best]) ? n : best), 0);
    if (rows.length && away(rows[nearest]) <= Math.max(REACH, (x(since + step) - left) / 2)) {
      picked = nearest;
      read(middle(rows[picked]), rows[picked]);
    } else read(at, null);
  };
  svg.onkeydown = (event) => {
    const leap = Math.ceil(rows.length / 20);
    const move = { ArrowLeft: -1, ArrowRight: 1, PageUp: -leap, PageDown: leap, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !rows.length || event.altKey) return;
    event.preventDefault();
    picked = Math.min(rows.length - 1, Math.max(0, picked + move));
    read(middle(rows[picked]), rows[picked]);
  };
  return svg;
}
