// Where a chart's axes have their marks.

import { day, minute } from "./format.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const CLOCK_STEPS = [5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * MINUTE);
const MONTH = new Intl.DateTimeFormat(undefined, { month: "short" });

// Round values that take in both ends, each as [value, label]. `least` is the smallest span that is worth the height.
export function valueMarks(low, high, least) {
  const spare = Math.max(0, least - (high - low)) / 2;
  const [from, to] = [low >= 0 ? Math.max(0, low - spare) : low - spare, high + spare];
  const power = 10 ** Math.floor(Math.log10((to - from) / 5));
  const step = [1, 2, 5, 10].map((n) => n * power).find((each) => (to - from) / each <= 6);
  const digits = Math.min(10, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const first = Math.floor(from / step);
  const values = Array.from({ length: Math.ceil(to / step) - first + 1 }, (_, n) => (first + n) * step);
  return values.map((value) => [value, value.toFixed(digits)]);
}

// At most about `most` round times by the browser's zone, each as [milliseconds, label].
export function timeMarks(since, until, most) {
  const gap = (until - since) / most;
  const start = new Date(since);
  const [year, month, date] = [start.getFullYear(), start.getMonth(), start.getDate()];
  const clockStep = CLOCK_STEPS.find((step) => step >= gap);
  let nth, label;
  if (clockStep) {
    nth = (n) => new Date(year, month, date, 0, (n * clockStep) / MINUTE);
    label = (time) => (time.getHours() || time.getMinutes() ? minute(time) : day(time));
  } else if (gap <= 15 * DAY) {
    nth = (n) => new Date(year, month, date + n * Math.ceil((gap - HOUR) / DAY));
    label = day;
  } else {
    const months = [1, 2, 3, 4, 6].find((n) => n * 31 * DAY >= gap) ?? 12;
    nth = (n) => new Date(year, n * months);
    label = (time) => (time.getMonth() ? MONTH.format(time) : String(time.getFullYear()));
  }
  const marks = [];
  for (let n = 0; nth(n) <= until; n++) if (nth(n) >= since) marks.push([Number(nth(n)), label(nth(n))]);
  return marks;
}
