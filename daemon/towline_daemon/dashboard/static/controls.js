// Line, mark and cable buttons. Each keeps its place whatever is said or happens.

import { act, ask, onSubmit, pause, reply } from "./actions.js";
import { $, isPressed, list, make, options, press, say } from "./dom.js";

export const STATUSES = { complete: "complete", accepted: "accepted", aborted: "aborted", rerun: "to be rerun" };
export const COLUMNS = { CableLen: "cable", Depth: "depth" };

const NEARLY_WHOLE = 0.95;
let live = {}, planned = [], shownLine, selecting = null;

const isRunning = () => Boolean(live.line?.running);
export const clockTime = (utc) => utc.slice(11, 19);

export function drawControls({ setup, live: latest }) {
  live = latest;
  planned = setup.plan.map((line) => line.name);
  drawLineControls();
  list($("mark-kinds"), setup.mark_kinds, (kind) => kind, kindButton);
  options($("earlier-kind"), [["", "No kind"], ...setup.mark_kinds.map((kind) => [kind, kind])]);
  options($("cable-body"), setup.cabled.map((name) => [name, name]));
  options($("value-body"), setup.towed.map(({ name }) => [name, name]));
  $("cable-form").hidden = !setup.towed.length;
  $("cable-body").hidden = setup.cabled.length < 2;
  const typed = live.entered?.find(({ object, column }) => object === $("cable-body").value && column === "CableLen");
  $("cable").placeholder = typed ? `${typed.value} m typed` : "Cable, m";
  $("cable-more").classList.toggle("in-force", live.entered?.length > 0);
  drawValueInForce();
}

function drawLineControls() {
  const box = $("line-choice"), line = live.line ?? {};
  list($("line-names"), planned, (name) => name, (name) => new Option("", name), (node, name) => (node.label = live.done?.includes(name) ? "done" : ""));
  $("automatic").hidden = !planned.length;
  press($("automatic"), Boolean(line.automatic));
  box.placeholder = line.running ? "Next line" : (line.name ?? "Line name");
  say($("line-button"), line.running ? "Stop line" : "Start line");
  $("line-button").classList.toggle("stop", isRunning());

  // The box follows the selection, whoever changes it. Only what is still being typed is left alone.
  const hasStarted = line.running && line.started !== shownLine?.started;
  if (hasStarted || line.selected !== shownLine?.selected) {
    const isTyping = document.activeElement === box && box.value && ![shownLine?.selected, line.name].includes(box.value);
    if (!isTyping) box.value = line.selected ?? "";
  }
  if (shownLine && isRunning() !== Boolean(shownLine.running)) pause($("line-button"));
  shownLine = live.line ?? undefined;
}

function stopped({ entry }) {
  const share = entry.first_share == null ? 1 : Math.abs(entry.last_share - entry.first_share);
  const advice = share < NEARLY_WHOLE ? ` Only ${Math.round(100 * share)} % was run: change its status with …` : "";
  return `${entry.name} is ${STATUSES[entry.status]}.${entry.status === "complete" ? advice : ""}`;
}

$("line-button").onclick = async () => {
  pause($("line-button"));
  if (isRunning()) return act({ action: "stop" }, stopped);
  const name = $("line-choice").value.trim() || null;
  if (await act({ action: "start", name, ask: true }, ({ entry }) => `${entry.name} has started.`)) $("line-choice").value = "";
};

function select() {
  const name = $("line-choice").value.trim() || null;
  if (name && !planned.includes(name)) return false;
  if (name !== (selecting ? selecting.name : live.line?.selected)) sendSelection(name);
  return true;
}

// Enter both changes the box and submits its form, and must not select the line twice.
async function sendSelection(name) {
  const own = (selecting = { name });
  await act({ action: "select", name }, `The next line is ${name ?? "the nearest one"}.`);
  if (selecting === own) selecting = null;
}

$("line-choice").onchange = select;
onSubmit("line-form", async () => {
  if (!select()) reply("That line is not in the plan. Start line runs it.", "warning");
});
$("automatic").onclick = () => act({ action: "automatic", on: !isPressed($("automatic")) });

$("line-more").onclick = async () => {
  const line = live.last_line;
  if (!line) return reply("No line has been run yet.", "warning");
  const about = { of: "line", id: line.id }, status = line.status ?? "complete";
  const choices = Object.entries(STATUSES)
    .filter(([name]) => (line.end ? name !== status : name !== "accepted"))
    .map(([name, words]) => ({
      label: line.end ? words[0].toUpperCase() + words.slice(1) : `Stop: ${words}`,
      action: line.end ? { action: "correct", ...about, status: name } : { action: "stop", id: line.id, status: name },
      done: `${line.name} is ${words}.`,
    }));
  choices.push({ label: "Discard: false start", action: { action: "strike", ...about, reason: "false start" }, done: `${line.name} is discarded.` });
  const times = line.end ? `ran from ${clockTime(line.start)} to ${clockTime(line.end)}, and is ${STATUSES[status]}` : `has been running since ${clockTime(line.start)}`;
  const choice = await ask(`Line ${line.name} ${times}.`, choices);
  if (choice) act(choice.action, choice.done);
};

const marked = ({ entry }) => `Mark ${entry.id} at ${clockTime(entry.utc)}.${entry.no_position ? ` It has no position: ${entry.no_position}.` : ""}`;

async function mark(kind) {
  const comment = $("comment").value;
  if ((await act({ action: "mark", comment, kind }, marked)) && $("comment").value === comment) $("comment").value = "";
}

function kindButton(kind) {
  const button = make("button", "", kind);
  button.title = `Mark: ${kind}`;
  button.onclick = () => {
    pause(button);
    mark(kind);
  };
  return button;
}

onSubmit("mark-form", () => mark());
$("mark-more").onclick = () => {
  $("earlier-form").reset();
  $("earlier-comment").value = $("comment").value;
  say($("earlier-reply"), "");
  $("earlier-view").showModal();
};
onSubmit("earlier-form", async () => {
  const action = { action: "mark", utc: $("earlier-time").value, kind: $("earlier-kind").value, comment: $("earlier-comment").value };
  if (closedWith(await act(action, "", $("earlier-reply")), $("earlier-view"), marked)) $("comment").value = "";
});

function closedWith(answer, dialog, done) {
  if (answer) {
    dialog.close();
    reply(done(answer), "good");
  }
  return answer;
}

function entered({ entry: { object, column, value } }) {
  return value == null ? `The typed ${COLUMNS[column]} of ${object} is withdrawn.` : `The ${COLUMNS[column]} of ${object} is set to ${value} m.`;
}

onSubmit("cable-form", async () => {
  const text = $("cable").value.trim();
  if (!text) return reply("Nothing is typed, so the cable stays as it is.", "warning");
  if (await act({ action: "enter", object: $("cable-body").value, column: "CableLen", text, ask: true }, entered)) $("cable").value = "";
});

const chosenValue = () => ({ object: $("value-body").value, column: $("value-column").value });

function drawValueInForce() {
  const { object, column } = chosenValue(), words = ({ object, column, value }) => `${object} ${COLUMNS[column]} ${value} m`;
  $("withdraw").disabled = !live.entered?.some((each) => each.object === object && each.column === column);
  say($("in-force"), live.entered?.length ? `In force: ${live.entered.map(words).join(", ")}` : "No typed value is in force.");
}

async function enter(fields) {
  const action = { action: "enter", ...chosenValue(), utc: $("value-time").value, ...fields };
  closedWith(await act(action, "", $("value-reply")), $("value-view"), entered);
}

$("cable-more").onclick = () => {
  $("value-form").reset();
  if ($("cable-body").value) $("value-body").value = $("cable-body").value;
  say($("value-reply"), "");
  drawValueInForce();
  $("value-view").showModal();
};
$("value-form").onchange = drawValueInForce;
$("withdraw").onclick = () => enter({ value: null });
onSubmit("value-form", () => enter({ text: $("value-metres").value, ask: true }));
