// Active alarms, and what has happened lately. While the one that matters most is out of sight, it stands at the top.

import { act } from "./actions.js";
import { $, duration, list, make, say } from "./dom.js";

const ORDER = ["alarm", "warning", "notice"];
const HELD_FOR = 1500; // ms after a finger was at the list, in which no button moves
let listed = [], touched = -Infinity, isPanelInSight = true;

const rank = (alarm) => (alarm.recovered ? 9 : ORDER.indexOf(alarm.severity));
const lasted = (alarm, end) => duration(Math.max(Date.parse(end) - Date.parse(alarm.raised), 0) / 1000);

// The gravest first. A recovered one is no fault any more.
export const faults = (live) => (live.alarms ?? []).filter((alarm) => !alarm.recovered).sort((a, b) => rank(a) - rank(b) || b.id - a.id);
export const unacknowledged = (live) => faults(live).filter((alarm) => !alarm.acknowledged);

function createAlarm({ id, subject, rule, raised }) {
  const button = make("button", "", "Ack");
  button.setAttribute("aria-label", "Acknowledge");
  button.onclick = () => act({ action: "acknowledge", id });
  const item = make("li", "", make("b", "", `${subject} · `, cureLink(rule), make("time", "", raised.slice(11, 19))), make("span"), button);
  if (rule === "doubt") item.append(believeButton(subject));
  return item;
}

function cureLink(rule) {
  return Object.assign(make("a", "", rule), { href: `manual/night-watch.html#${rule}`, target: "_blank", title: "What to do" });
}

function believeButton(stream) {
  const button = make("button", "believe", "Believe");
  button.onclick = () => confirm(`Use ${stream} again? Do this only if you have checked that it is right.`) && act({ action: "believe", stream });
  return button;
}

function updateAlarm(node, alarm) {
  node.dataset.level = alarm.recovered ? "good" : alarm.severity;
  node.classList.toggle("new", !alarm.acknowledged && !alarm.recovered);
  say(node.children[1], alarm.recovered ? `Recovered after ${lasted(alarm, alarm.recovered)}: ${alarm.cause}` : alarm.text);
  node.children[2].style.visibility = alarm.acknowledged ? "hidden" : "";
}

function inOrder(alarms) {
  const sorted = [...alarms].sort((a, b) => rank(a) - rank(b) || b.id - a.id);
  if (performance.now() - touched > HELD_FOR) return sorted;
  const kept = listed.map((old) => alarms.find((alarm) => alarm.id === old.id) ?? old);
  return [...kept, ...sorted.filter((alarm) => !kept.includes(alarm))];
}

function drawPast(live) {
  const inWords = (alarm) => `${alarm.subject} · ${alarm.rule}, for ${lasted(alarm, alarm.recovered ?? alarm.cleared)}: ${alarm.text}`;
  const past = [
    ...(live.cleared ?? []).map((alarm) => [`a${alarm.id}`, alarm.raised, alarm.severity, `Cleared · ${inWords(alarm)}`]),
    ...(live.events ?? []).map((event) => [`e${event.id}`, event.utc, "none", [`Mark #${event.id}`, event.kind, event.comment].filter(Boolean).join(" · ")]),
  ].sort((a, b) => b[1].localeCompare(a[1]));
  list($("past"), past, ([key]) => key, () => make("li", "", make("span")), (node, [, utc, level, text]) => {
    node.dataset.level = level;
    say(node.firstChild, `${utc.slice(11, 19)} ${text}`);
  });
}

// A short list may be filled by graver alarms that are acknowledged already.
function isScrolledAway({ id }) {
  const own = $("alarms").querySelector(`[data-key="${id}"]`).getBoundingClientRect(), room = $("alarms").parentElement.getBoundingClientRect();
  return own.top < room.top - 1 || own.bottom > room.bottom + 1;
}

function drawStrip(live, isKnown) {
  const alarm = unacknowledged(live)[0] ?? faults(live)[0], more = faults(live).length - 1, strip = $("alarm-strip");
  strip.hidden = !alarm || !isKnown || (isPanelInSight && (Boolean(alarm.acknowledged) || !isScrolledAway(alarm)));
  if (!alarm) return;
  strip.dataset.level = alarm.severity;
  strip.classList.toggle("new", !alarm.acknowledged);
  say(strip.firstChild, `${more ? `${more + 1} active · ` : ""}${alarm.subject}: ${alarm.text}`);
  strip.lastChild.hidden = Boolean(alarm.acknowledged);
  strip.lastChild.onclick = () => act({ action: "acknowledge", id: alarm.id });
}

// Without `towline live`, or without the dashboard, nobody knows whether all is clear.
export function drawAlarms({ live }, isKnown) {
  const present = faults(live);
  $("alarm-count").dataset.level = isKnown ? present[0]?.severity ?? "good" : "none";
  say($("alarm-count"), !isKnown ? "Alarms unknown" : present.length ? `${present.length} active` : "All clear");
  $("acknowledge-all").hidden = !isKnown || live.alarms.every((alarm) => alarm.acknowledged);
  list($("alarms"), (listed = inOrder(live.alarms ?? [])), (alarm) => alarm.id, createAlarm, updateAlarm);
  drawPast(live);
  drawStrip(live, isKnown);
}

new IntersectionObserver((entries) => (isPanelInSight = entries.at(-1).intersectionRatio > 0.95), { threshold: 0.95 }).observe($("alarm-panel").firstElementChild);
$("alarms").onpointermove = $("alarms").onpointerdown = () => (touched = performance.now());
$("acknowledge-all").onclick = () => act({ action: "acknowledge" });
