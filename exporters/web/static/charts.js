// The two small drawings: a trend, and a sensor between its cut-offs.

import { h } from "./dom.js";
import { amount, duration } from "./format.js";

const [WIDTH, HEIGHT] = [100, 20];
const FEWEST_STEPS = 12; // a young trend grows in from the right

const canvas = (kind, ...parts) =>
  h(`svg.${kind}`, { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" }, parts);

// It ends in the live value, and is broken where there was none.
export function trend(reading, step) {
  if (!reading.trend) return h("span");
  const samples = [...reading.trend, reading.value == null ? null : Number(reading.value)];
  const known = samples.filter((sample) => sample != null);
  if (!known.length) return h("span");
  const isFlag = reading.kind === "flag";
  const [low, high] = isFlag ? [0, 1] : [Math.min(...known), Math.max(...known)];
  // Noise in the last digit must not look like a swing.
  const span = Math.max(high - low, Math.abs(high) * 0.1, 1e-9);
  const y = (sample) => (HEIGHT / 2 - ((sample - (low + high) / 2) / span) * (HEIGHT - 4)).toFixed(1);
  const x = (n) => (WIDTH - ((samples.length - 1 - n) * WIDTH) / Math.max(samples.length - 1, FEWEST_STEPS)).toFixed(1);
  const path = samples.map((sample, n) => {
    if (sample == null) return "";
    if (samples[n - 1] == null) return `M${x(n)} ${y(sample)}h0`;
    return isFlag ? `H${x(n)}V${y(sample)}` : `L${x(n)} ${y(sample)}`;
  });
  const range = isFlag ? "" : `: ${amount(reading, low)} to ${amount(reading, high)}`;
  const title = h("title", `The last ${duration(reading.trend.length * step)}${range}`);
  return canvas("trend", title, h("path", { d: path.join("") }));
}

// The band is what the device allows, and the mark is the reading.
export function gauge(reading) {
  const { value, low_cutoff: low, high_cutoff: high } = reading;
  if (low == null && high == null) return h("span");
  const floor = reading.unit === ":1" ? 1 : 0;
  const start = low ?? Math.min(floor, high - 1);
  const end = high ?? Math.max(low * 2, low + 1);
  const x = (number) => Math.min(98, Math.max(2, 12 + (76 * (number - start)) / (end - start || 1))).toFixed(1);
  const [left, right] = [low == null ? 0 : x(low), high == null ? WIDTH : x(high)];
  return canvas(
    "gauge",
    h("title", `Allowed: ${amount(reading, low)} to ${amount(reading, high)}`),
    h("rect.track", { x: 0, y: 7, width: WIDTH, height: 6 }),
    h("rect.band", { x: left, y: 7, width: Math.max(0, right - left), height: 6 }),
    value != null && h("line", { x1: x(value), x2: x(value), y1: 3, y2: 17 }),
  );
}
