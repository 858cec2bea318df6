// The moment that all charts and the map point at.

let time = null; // UTC in seconds since 1970; null without a cursor
const listeners = new Set();

export const cursorTime = () => time;

export function setCursor(seconds) {
  if (seconds === time) return;
  time = seconds;
  listeners.forEach((listener) => listener(time));
}

// Returns the function that stops the calls.
export function onCursor(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}
