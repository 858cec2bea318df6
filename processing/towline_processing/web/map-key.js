// The key of a map, in which each group can be switched off.

import { element } from "./elements.js";

// An entry has the `name` of a group, a `title`, a `colour` or else `shades`, and perhaps a `note` or a `problem`.
// `hidden` is the set of names that are off. The switches change it, and then call `onChange`.
export function drawKey(box, entries, hidden, onChange) {
  box.classList.add("map-key");
  box.replaceChildren(...entries.map(({ name, title, colour, shades, note, problem }) => {
    const tick = Object.assign(document.createElement("input"), { type: "checkbox", checked: !hidden.has(name) });
    tick.onchange = () => {
      if (tick.checked) hidden.delete(name);
      else hidden.add(name);
      onChange();
    };
    const sample = element("i", "");
    sample.style.background = shades ? `linear-gradient(90deg, ${shades.map((shade) => `rgb(${shade})`)})` : `var(--${colour})`;
    return element("label", "", tick, sample, element("span", "", title, element("small", problem ? "problem" : "", problem ?? note ?? "")));
  }));
}
