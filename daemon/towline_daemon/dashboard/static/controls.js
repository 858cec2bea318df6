// Line, event and cable buttons.

import { $, isPressed, options, press, remembered, say } from "./dom.js";

let isRunning = false, planned = [], waiting;
const fading = {};

function reply(text, level, place = $("reply")) {
  place.dataset.level = level;
  say(place, text);
  clearTimeout(fading[place.id]);
  fading[place.id] = setTimeout(() => say(place, ""), level === "good" ? 3000 : 15000);
}

// Resolves to whether it was done. Whatever the reason if not, the watchkeeper is told.
export async function act(action, done = "", place = $("reply")) {
  try {
    const response = await fetch("api/action", {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${remembered.get("token", "")}` },
      body: JSON.stringify(action),
      signal: AbortSignal.timeout(8000),
    });
    if (response.status === 401 && (await askForToken())) return act(action, done, place);
    reply(response.ok ? done : `Not done: ${await response.text()}`, response.ok ? "good" : "alarm", place);
    return response.ok;
  } catch {
    reply("Not confirmed: the dashboard cannot be reached.", "alarm", place);
    return false;
  }
}

function askForToken() {
  $("token").value = "";
  $("token-view").showModal();
  return new Promise((resolve) => (waiting = resolve));
}

function onSubmit(form, handler) {
  let isBusy = false; // a double tap must not start a line and stop it again
  $(form).onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    await handler();
    setTimeout(() => (isBusy = false), form === "line-form" ? 700 : 0);
  };
}

export function drawControls({ setup, live }) {
  isRunning = Boolean(live.line?.running);
  planned = setup.plan.map((line) => line.name);
  options($("line-names"), planned.map((name) => [name, live.done?.includes(name) ? "done" : ""]));
  const cabled = setup.towed.filter(({ free }) => !free);
  options($("cable-body"), cabled.map(({ name }) => [name, name]));
  $("cable-form").hidden = !cabled.length;
  $("cable-body").hidden = cabled.length < 2;
  $("automatic").hidden = !planned.length;
  $("line-choice").disabled = isRunning;
  $("line-choice").placeholder = live.line?.name ?? "Line name";
  press($("automatic"), Boolean(live.line?.automatic));
  say($("line-button"), isRunning ? "Stop line" : "Start line");
  $("line-button").classList.toggle("stop", isRunning);
}

onSubmit("line-form", async () => {
  const action = isRunning ? { action: "stop" } : { action: "start", name: $("line-choice").value.trim() || null };
  if (await act(action)) $("line-choice").value = "";
});
onSubmit("mark-form", async () => {
  if (await act({ action: "mark", comment: $("comment").value }, "Marked.")) $("comment").value = "";
});
onSubmit("cable-form", async () => {
  const text = $("cable").value.trim().replace(",", "."), value = text ? Number(text) : null;
  if (Number.isNaN(value)) return reply("Not done: the cable length is not a number.", "alarm");
  const done = value == null ? "The survey file's cable applies again." : `Cable set to ${value} m. Set it empty to undo.`;
  if (await act({ action: "enter", object: $("cable-body").value, column: "CableLen", value }, done)) $("cable").value = "";
});
onSubmit("token-form", () => {
  remembered.set("token", $("token").value.replace(/[^!-~]/g, ""));
  waiting(true);
  $("token-view").close();
});
$("token-view").onclose = () => $("token-view").open || waiting(false);
$("line-choice").onchange = ({ target }) => {
  if (!target.value || planned.includes(target.value)) act({ action: "select", name: target.value || null });
};
$("automatic").onclick = () => act({ action: "automatic", on: !isPressed($("automatic")) });
