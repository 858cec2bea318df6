// The mode, and the switch of each stream. They come straight from the logger, so they work without `towline live`.

import { act } from "./actions.js";
import { $, list, make, press, say } from "./dom.js";

const SWITCHES = { logged: "Logged", watched: "Watched", off: "Off" };

const give = (action) => act(action, "", $("mode-reply"));

function createMode(name) {
  const button = make("button", "", name);
  button.onclick = () => give({ action: "mode", name });
  return button;
}

function createRow([name]) {
  const buttons = Object.entries(SWITCHES).map(([to, label]) => {
    const button = make("button", to, label);
    button.onclick = () => give({ action: "switch", streams: [name], to });
    return button;
  });
  const row = make("div", "switch", make("b", "", name), make("small"), ...buttons);
  row.role = "group";
  row.ariaLabel = name;
  return row;
}

function summary({ mode, streams }) {
  const counts = ["watched", "off"].map((state) => [Object.values(streams).filter((each) => each === state).length, state]);
  const unlogged = counts.filter(([count]) => count).map((pair) => pair.join(" "));
  return [mode && `Mode ${mode}`, ...(unlogged.length ? unlogged : ["All logged"])].filter(Boolean).join(" · ");
}

export function drawModes({ setup, loggers, live }) {
  const switches = loggers.find((logger) => logger.address === setup.logger)?.switches;
  $("mode-button").hidden = !switches;
  if (!switches) return;
  const { mode, modes, streams, zones, inside, last } = switches;
  say($("mode-button"), summary(switches));
  $("mode-button").classList.toggle("unlogged", Object.values(streams).some((each) => each !== "logged"));
  $("modes").hidden = !modes.length;
  list($("modes"), modes, (name) => name, createMode, (button, name) => press(button, name === mode));
  list($("switches"), Object.entries(streams), ([name]) => name, createRow, (row, [name, state]) => {
    const [, remark, ...buttons] = row.children;
    const isForClock = state !== "logged" && setup.clock.includes(name);
    say(remark, [switches.by_hand.includes(name) && "by hand", isForClock && "read for the clock"].filter(Boolean).join(", "));
    buttons.forEach((button) => press(button, button.className === state));
  });
  const isBlind = zones.length > 0 && !(live.age < 3 && live.follows_zones);
  const facts = [
    zones.length > 0 && (inside.length ? `Inside ${inside.join(", ")}.` : "Outside all zones."),
    isBlind && "There is no believed position, so no zone can switch anything now.",
    last && `Last change ${last.utc.slice(0, 19).replace("T", " ")}: ${last.cause}, by ${last.by}.`,
    switches.problem,
  ];
  say($("mode-facts"), facts.filter(Boolean).join(" "));
}

$("mode-button").onclick = () => $("mode-view").showModal();
$("mode-close").onclick = () => $("mode-view").close();
