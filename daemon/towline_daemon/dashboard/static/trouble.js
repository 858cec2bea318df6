// The banner: what is shown, and sounded, when a service is lost.

import { drawAlarms, unacknowledged } from "./alarms.js";
import { act } from "./actions.js";
import { $, duration, list, make, say } from "./dom.js";

export const LOST_AFTER = 3; // seconds
let troubles = new Map(), silenced = new Set(), alarms = [];

const isHeard = (part) => part.age != null && part.age < LOST_AFTER;
const alarmOf = (address) => alarms.find((alarm) => alarm.rule === "logger" && alarm.subject === address && !alarm.recovered);
const waiting = () => [...troubles.keys()].filter((key) => !silenced.has(key) && !alarmOf(key)?.acknowledged);
const unsilenced = () => unacknowledged({ alarms }).filter((alarm) => !(alarm.rule === "logger" && silenced.has(alarm.subject)));

// Of all that should sound. Alarms that are out of date cannot be acknowledged, so they do not.
export const severities = () => [...waiting().map(() => "alarm"), ...unsilenced().map((alarm) => alarm.severity)];

function troublesOf({ loggers, live, setup }) {
  const found = loggers.filter((logger) => !isHeard(logger)).map(({ address, host }) => [
    address,
    `${loggers.length > 1 ? `Logger ${host ?? address}` : "The logger"} is not heard: data may not be being recorded.`,
  ]);
  if (!isHeard(live)) found.push(["live", `towline live is not running: no positions and no alarms.${setup.has_zones ? " Zones switch nothing." : ""}`]);
  return new Map(found);
}

// `silence` is the seconds without a frame, if the connection is down.
export function showTrouble(state, silence) {
  const isDown = silence != null;
  if (!isDown && !state.setup) return;
  troubles = isDown ? new Map([["page", `NO CONNECTION for ${duration(silence)}. Everything below is old. Trying again…`]]) : troublesOf(state);
  silenced = new Set([...silenced].filter((key) => troubles.has(key)));
  const knowsAlarms = !isDown && !troubles.has("live");
  alarms = knowsAlarms ? state.live.alarms : [];
  document.body.classList.toggle("disconnected", isDown);
  document.body.classList.toggle("no-live", troubles.has("live"));
  document.body.classList.toggle("no-logger", !isDown && state.loggers.length > 0 && state.loggers.every(({ address }) => troubles.has(address)));
  $("banner").hidden = troubles.size === 0;
  $("banner").title = [...troubles.values()].join(" ");
  list($("troubles"), [...troubles], ([key]) => key, () => make("div"), (node, [, text]) => say(node, text));
  $("silence").hidden = waiting().length === 0;
  if (state.setup) drawAlarms(state, knowsAlarms);
  const count = unacknowledged({ alarms }).length;
  document.title = `${isDown ? "NO CONNECTION · " : count ? `(${count}) ` : ""}Towline`;
}

// A logger's alarm is acknowledged for all browsers. The loss of the other two can only be silenced in this one.
$("silence").onclick = () => {
  for (const key of waiting()) {
    silenced.add(key);
    if (alarmOf(key)) act({ action: "acknowledge", id: alarmOf(key).id });
  }
  $("silence").hidden = true;
};
