// A new alarm pushes the others aside, perhaps just as a finger comes down. So a button that has just moved or
// appeared takes no press until a person can have seen that.

const GUARDED = "#calls li button, #alarms li button, #maintenance button";
const SETTLE_MS = 700;
const SLACK = 6; // pixels

const movedAt = new WeakMap();
const guarded = () => [...document.querySelectorAll(GUARDED)];

export const hasJustMoved = (button) => performance.now() - (movedAt.get(button) ?? -Infinity) < SETTLE_MS;

export function watchingMoves(redraw) {
  const before = new Map(guarded().map((button) => [button, button.getBoundingClientRect()]));
  redraw();
  for (const button of guarded()) {
    const [old, now] = [before.get(button), button.getBoundingClientRect()];
    if (!old || Math.hypot(old.x - now.x, old.y - now.y) > SLACK) movedAt.set(button, performance.now());
  }
  markMoved();
}

export function markMoved() {
  for (const button of guarded()) {
    const mark = hasJustMoved(button) ? "true" : null;
    if (button.ariaDisabled !== mark) button.ariaDisabled = mark;
  }
}
