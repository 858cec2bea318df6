// The page's views. A panel names those that show it in `data-views`; the address names the open one, as in /#helm.

import { $, press } from "./dom.js";

const buttons = [...$("views").children];
const listeners = [];

export const openView = () => document.body.dataset.view;
export const onView = (listener) => listeners.push(listener);
export const isShown = (node) => node.getClientRects().length > 0;

function show() {
  const view = (buttons.find((button) => `#${button.value}` === location.hash) ?? buttons[0]).value;
  document.body.dataset.view = view;
  buttons.forEach((button) => press(button, button.value === view));
  for (const panel of document.querySelectorAll("[data-views]")) panel.classList.toggle("elsewhere", !panel.dataset.views.split(" ").includes(view));
  listeners.forEach((listener) => listener(view));
}

buttons.forEach((button) => (button.onclick = () => (location.hash = button.value)));
addEventListener("hashchange", show);
show();
