// The form in which a mark, a line or a typed value is corrected or struck out.

import { act, onSubmit, reply } from "./actions.js";
import { COLUMNS, STATUSES } from "./controls.js";
import { $, make, say } from "./dom.js";

let about, inputs;

export const toTheSecond = (utc) => utc.slice(0, 19).replace("T", " ");

// Each is the action's field, its label, its present text, and perhaps its choices.
function fieldsOf(of, row, kinds) {
  if (of === "value") return [["utc", "From (UTC)", toTheSecond(row.utc)], ["text", "Metres", String(row.value ?? "")]];
  const comment = ["comment", "Comment", row.comment ?? ""];
  if (of === "mark") {
    const choices = [...new Set(["", ...kinds, row.kind ?? ""])].map((kind) => [kind, kind || "No kind"]);
    return [["utc", "Time (UTC)", toTheSecond(row.utc)], ["kind", "Kind", row.kind ?? "", choices], comment];
  }
  const ending = row.end ? [["end", "End (UTC)", toTheSecond(row.end)]] : [];
  if (row.end && !row.struck) ending.push(["status", "Status", row.status, Object.entries(STATUSES)]);
  return [["name", "Name", row.name], ["start", "Start (UTC)", toTheSecond(row.start)], ...ending, comment];
}

function inputFor([name, , text, choices], isStruck) {
  const input = choices ? make("select", "", ...choices.map(([value, label]) => new Option(label, value))) : make("input");
  Object.assign(input, { name, value: text, disabled: isStruck, autocomplete: "off" });
  input.dataset.was = input.value;
  return input;
}

export function edit(of, row, kinds) {
  const fields = fieldsOf(of, row, kinds), isStruck = Boolean(row.struck);
  about = { of, id: row.id };
  inputs = fields.map((field) => inputFor(field, isStruck));
  const title = { mark: `Mark ${row.id}`, line: `Line ${row.name}`, value: `Typed ${COLUMNS[row.column]} of ${row.object}` }[of];
  say($("edit-title"), isStruck ? `${title}, struck out` : title);
  $("edit-fields").replaceChildren(...fields.map(([, label], number) => make("label", "", make("span", "", label), inputs[number])));
  $("edit-reason").value = "";
  $("edit-save").disabled = isStruck;
  $("edit-strike").value = isStruck ? "restore" : "strike";
  say($("edit-strike"), isStruck ? "Restore" : "Strike out");
  say($("edit-reply"), "");
  $("edit-view").showModal();
}

async function send(action) {
  if (await act({ ...action, ...about, reason: $("edit-reason").value }, "", $("edit-reply"))) $("edit-view").close();
}

// Only what was changed is sent, so that it does not undo what another browser has changed meanwhile.
onSubmit("edit-form", async () => {
  const changed = inputs.filter((input) => input.value !== input.dataset.was);
  if (!changed.length) return reply("Nothing is changed.", "warning", $("edit-reply"));
  await send({ action: "correct", ask: true, ...Object.fromEntries(changed.map((input) => [input.name, input.value])) });
});
$("edit-strike").onclick = () => send({ action: $("edit-strike").value });
