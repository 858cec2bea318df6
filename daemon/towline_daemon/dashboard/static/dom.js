// Small helpers. Text only ever reaches the page through textContent, so no instrument or comment can become markup.

export const $ = (id) => document.getElementById(id);

export { element as make } from "../web/elements.js";

export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Keeps one child per item, so that a button is not replaced under the finger that is pressing it.
export function list(parent, items, keyOf, create, update) {
  const old = new Map([...parent.children].map((node) => [node.dataset.key, node]));
  items.forEach((item, index) => {
    const key = String(keyOf(item));
    const node = old.get(key) ?? create(item);
    old.delete(key);
    node.dataset.key = key;
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
    update?.(node, item);
  });
  old.forEach((node) => node.remove());
}

export const options = (select, pairs) => list(select, pairs, ([value]) => value, ([value, label]) => new Option(label, value));

export const isPressed = (button) => button.getAttribute("aria-pressed") === "true";
export const press = (button, on) => button.setAttribute("aria-pressed", on);

export const figure = (value, decimals, unit = "") => (value == null ? "–" : value.toFixed(decimals).replace("-", "−") + unit);

export function duration(seconds) {
  if (seconds == null) return "–";
  const whole = Math.round(seconds);
  const pad = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(whole / 3600), minutes = Math.floor(whole / 60) % 60;
  return hours ? `${hours}:${pad(minutes)}:${pad(whole % 60)}` : `${minutes}:${pad(whole % 60)}`;
}

export const remembered = {
  get: (key, otherwise) => JSON.parse(localStorage.getItem(`towline.${key}`)) ?? otherwise,
  set: (key, value) => localStorage.setItem(`towline.${key}`, JSON.stringify(value)),
};
