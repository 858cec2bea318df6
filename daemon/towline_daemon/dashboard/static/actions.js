// Sends the watchkeeper's actions, asks what has to be asked first, and tells how it went.

import { $, make, remembered, say } from "./dom.js";

const SECOND_TAP = 600; // milliseconds; what has just appeared or changed its meaning takes no tap for this long
const FOR_THE_LOGGER = ["mode", "switch"];
const fading = {};
let previous = Promise.resolve();

export function reply(text, level, place = $("reply")) {
  place.dataset.level = level;
  say(place, text);
  place.title = text;
  clearTimeout(fading[place.id]);
  fading[place.id] = setTimeout(() => say(place, ""), level === "good" ? 5000 : 20000);
}

export function pause(button) {
  button.disabled = true;
  setTimeout(() => (button.disabled = false), SECOND_TAP);
}

// Resolves to the answer, or to false if it was not done. Whatever the reason if not, the watchkeeper is told.
// `done` is the reply, or makes it from the answer. Actions go one by one, so none overtakes an earlier one.
export function act(action, done = "", place = $("reply")) {
  const author = FOR_THE_LOGGER.includes(action.action) ? undefined : remembered.get("author", "") || undefined;
  return (previous = previous.then(() => send({ author, ...action }, done, place)));
}

async function send(action, done, place) {
  let response, body;
  try {
    response = await fetch("api/action", {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${remembered.get("token", "")}` },
      body: JSON.stringify(action),
      signal: AbortSignal.timeout(8000),
    });
    body = await (response.ok ? response.json() : response.text());
  } catch {
    reply("Not confirmed: the dashboard cannot be reached.", "alarm", place);
    return false;
  }
  if (response.status === 401 && (await askForToken(body))) return send(action, done, place);
  if (!response.ok) {
    reply(body.startsWith("done, ") ? `D${body.slice(1)}` : `Not done: ${body}`, "alarm", place);
    return false;
  }
  if (body.question) {
    const choice = await ask(body.question.text, body.question.choices);
    if (choice) return send(choice.action, done, place);
    reply("Nothing was done.", "warning", place);
    return false;
  }
  reply(typeof done === "function" ? done(body) : done, "good", place);
  return body;
}

function shownUntilClosed(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => dialog.open || resolve(dialog.returnValue)));
}

// Resolves to one of the choices, which each have a `label`; or to undefined.
export async function ask(text, choices) {
  const buttons = choices.map(({ label }, number) => {
    const button = make("button", "", label);
    button.onclick = () => $("question-view").close(String(number));
    pause(button);
    return button;
  });
  say($("question"), text);
  $("choices").replaceChildren(...buttons);
  return choices[await shownUntilClosed($("question-view"))];
}

async function askForToken(refusal) {
  const wasWrong = Boolean(remembered.get("token", ""));
  remembered.set("token", "");
  $("token").value = "";
  say($("token-reply"), wasWrong ? `${refusal} Try again.` : "");
  return Boolean(await shownUntilClosed($("token-view")));
}

$("token-form").onsubmit = (event) => {
  event.preventDefault();
  remembered.set("token", $("token").value.trim().replace(/[^!-~]/g, "?"));
  $("token-view").close("given");
};
for (const button of document.querySelectorAll("[data-closes]")) button.onclick = () => button.closest("dialog").close();

// A form is not sent again while its answer is awaited.
export function onSubmit(form, handler) {
  let isBusy = false;
  $(form).onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    await handler().finally(() => (isBusy = false));
  };
}
