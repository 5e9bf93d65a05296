// Values, times and keys as people read them.

export const ABSENT = "—";
const ACRONYMS = /\b(ptt|id|nac|wacn|rssi|vswr|pa|rf)\b/g;

export function words(key) {
  const text = String(key).replaceAll("_", " ").replace(ACRONYMS, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  const s = Math.max(0, Math.floor(seconds));
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${Math.floor((s % 3600) / 60)} min`;
  return `${Math.floor(s / 86400)} d ${Math.floor((s % 86400) / 3600)} h`;
}

// Both times are the bridge's, so a wrong clock in the browser does no harm.
export const age = (time, now) => duration((Date.parse(now) - Date.parse(time)) / 1000);

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MINUTE = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });

export const day = (time) => DAY.format(new Date(time));
export const minute = (time) => MINUTE.format(new Date(time));
export const dateAndMinute = (time) => `${DATE.format(new Date(time))} ${minute(time)}`;
export const dateAndSecond = (time) => `${DATE.format(new Date(time))} ${TIME.format(new Date(time))}`;

export function clock(time, now = time) {
  const [moment, today] = [new Date(time), new Date(now)];
  return (moment.toDateString() === today.toDateString() ? "" : `${day(moment)} `) + TIME.format(moment);
}

export const dotted = (...parts) => parts.filter(Boolean).join(" · ");

// The bridge's errors are written to follow a colon.
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");

// Unlike a reading, a control's value is never rounded.
export function setting({ kind, unit }, value) {
  if (value == null) return ABSENT;
  if (typeof value === "boolean") return value ? "On" : "Off";
  return kind === "choice" ? words(value) : `${value}${unit ? ` ${unit}` : ""}`;
}

// `value` is the reading's own, or one of its cut-offs or extremes.
export function amount({ kind, unit, decimals }, value) {
  if (value == null) return ABSENT;
  if (kind === "flag") return value ? "Yes" : "No";
  if (kind === "choice") return words(value);
  if (typeof value !== "number") return String(value);
  if (unit === "Hz" && Math.abs(value) >= 1e6) return `${(value / 1e6).toFixed(6).replace(/0{1,2}$/, "")} MHz`;
  if (unit === "s" && value >= 60) return duration(value);
  // A meter's three or four digits: the rest only flicker.
  const size = Math.abs(value);
  const shown = Math.max(0, Math.min(decimals, size >= 100 ? 1 : size >= 1 || size === 0 ? 2 : 3));
  return value.toFixed(shown) + (unit === "" || unit === ":1" ? unit : ` ${unit}`);
}
