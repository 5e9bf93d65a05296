// The sound of an emergency and of lost contact. It goes on until its cause ends, or until someone silences it here.

import { h } from "./dom.js";
import { button } from "./parts.js";

const TUNES = {
  emergency: { hertz: [960, 720, 960, 720, 960, 720], everyMs: 3000 },
  lost: { hertz: [440, 330], everyMs: 10_000 },
  sample: { hertz: [960, 720] },
};
const NOTE_SECONDS = 0.22;
const VOLUME = 0.4;
const GRACE_MS = 10_000; // a restart of the bridge wakes nobody
const REMEMBERED = `sound ${location.pathname}`;

let wanted = false;
let wasTapped = false;
let audio = null;
let playing = null; // the volume control of the tune
let lostSince = null;
let causes = []; // each call at its present count, and the loss of contact
let silenced = new Set();
let tune = null;
let nextAt = 0;
let onChange = null;

export function beginSound(listener) {
  onChange = listener;
  try {
    wanted = localStorage.getItem(REMEMBERED) === "on";
  } catch {} // storage may be forbidden
  wake();
  for (const type of ["click", "keydown"]) addEventListener(type, wake);
  addEventListener("click", () => (wasTapped = true));
}

// A browser lets a page make a sound only after a tap or a key, which it may want again after each reload.
function wake() {
  if (!wanted || audio?.state === "running") return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: () => onChange() });
  audio.resume();
}

const isBlocked = () => wanted && audio?.state !== "running";

export function toggleSound() {
  if (wasTapped || !isBlocked()) wanted = !wanted; // the first tap only unblocks it
  try {
    localStorage.setItem(REMEMBERED, wanted ? "on" : "off");
  } catch {} // then it lasts until the page is closed
  wake();
  play(wanted ? TUNES.sample : null);
  onChange();
}

export function silence() {
  silenced = new Set(causes);
  onChange();
}

// Call it at every tick.
export function soundFor(calls, lost) {
  lostSince = lost ? (lostSince ?? performance.now()) : null;
  const outage = `lost ${lostSince}`;
  const ofCalls = calls.map((call) => JSON.stringify([call.device, call.alarm_id, call.since, call.count]));
  const isNews = ofCalls.some((cause) => !causes.includes(cause));
  causes = lost ? [...ofCalls, outage] : ofCalls;
  const isLongLost = lost && performance.now() - lostSince > GRACE_MS && !silenced.has(outage);
  const needed = ofCalls.some((cause) => !silenced.has(cause)) ? TUNES.emergency : isLongLost ? TUNES.lost : null;
  const now = wanted && !isBlocked() ? needed : null;
  if (now === tune && !(now && (isNews || performance.now() >= nextAt))) return;
  tune = now;
  nextAt = performance.now() + (tune?.everyMs ?? 0);
  play(tune);
}

function play(what) {
  playing?.disconnect();
  playing = null;
  if (!what) return;
  playing = new GainNode(audio, { gain: VOLUME });
  playing.connect(audio.destination);
  const voice = new OscillatorNode(audio, { type: "square" });
  what.hertz.forEach((hertz, n) => voice.frequency.setValueAtTime(hertz, audio.currentTime + n * NOTE_SECONDS));
  voice.connect(playing);
  voice.start();
  voice.stop(audio.currentTime + what.hertz.length * NOTE_SECONDS);
}

export const isSounding = () => tune !== null;
export const silenceButton = () => isSounding() && button("Silence", "silence");
export const soundSwitch = () => button(!wanted ? "Sound is off" : isBlocked() ? "Sound is blocked" : "Sound is on", "toggleSound");

export const soundWarning = () =>
  isBlocked() && h("p.warn.warning", "No sound yet: the browser wants a tap or a key first. Tap anywhere on this page.");
