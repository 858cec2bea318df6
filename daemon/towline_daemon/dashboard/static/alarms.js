// Active alarms, what has happened lately, and the sound.

import { act } from "./controls.js";
import { $, isPressed, list, make, press, remembered, say } from "./dom.js";

const ORDER = ["alarm", "warning", "notice"];
let audio, beeped = -Infinity;

function createAlarm({ id, subject, rule, raised }) {
  const button = make("button", "", "Ack");
  button.setAttribute("aria-label", "Acknowledge");
  button.onclick = () => act({ action: "acknowledge", id });
  const item = make("li", "", make("b", "", `${subject} · ${rule}`, make("time", "", raised.slice(11, 19))), make("span"), button);
  if (rule === "doubt") item.append(believeButton(subject));
  return item;
}

function believeButton(stream) {
  const button = make("button", "believe", "Believe");
  button.onclick = () => confirm(`Use ${stream} again? Do this only if you have checked that it is right.`) && act({ action: "believe", stream });
  return button;
}

export function drawAlarms({ live }) {
  const active = [...(live.alarms ?? [])].sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity) || b.id - a.id);
  $("alarm-count").dataset.level = live.alarms ? active[0]?.severity ?? "good" : "none";
  say($("alarm-count"), !live.alarms ? "Alarms" : active.length ? `${active.length} active` : "All clear");
  $("acknowledge-all").hidden = active.every((alarm) => alarm.acknowledged);
  list($("alarms"), active, (alarm) => alarm.id, createAlarm, (node, alarm) => {
    node.dataset.level = alarm.severity;
    node.classList.toggle("new", !alarm.acknowledged);
    say(node.children[1], alarm.text);
    node.children[2].hidden = Boolean(alarm.acknowledged);
  });
  const past = [
    ...(live.cleared ?? []).map((alarm) => [`a${alarm.id}`, alarm.cleared, alarm.severity, `Cleared · ${alarm.subject}: ${alarm.text}`]),
    ...(live.events ?? []).map((event) => [`e${event.id}`, event.utc, "none", `Mark #${event.id}${event.comment && ` · ${event.comment}`}`]),
  ].sort((a, b) => b[1].localeCompare(a[1]));
  list($("past"), past, ([key]) => key, ([, utc, level, text]) => {
    const node = make("li", "", make("span", "", `${utc.slice(11, 19)} ${text}`));
    node.dataset.level = level;
    return node;
  });
}

// Every 2 s for an alarm or a lost connection, and every 10 s for a warning, until it is acknowledged.
export function soundIfNeeded({ live }, hasTrouble) {
  const isOn = isPressed($("sound"));
  say($("sound"), !isOn ? "Sound off" : audio?.state === "running" ? "Sound on" : "Sound: click to allow");
  const waiting = (live?.alarms ?? []).filter((alarm) => !alarm.acknowledged).map((alarm) => alarm.severity);
  const every = hasTrouble || waiting.includes("alarm") ? 2 : waiting.includes("warning") ? 10 : Infinity;
  if (isOn && audio?.state === "running" && every < Infinity && audio.currentTime - beeped > every - 0.5) beep(every === 2 ? 880 : 587);
}

function beep(pitch) {
  const tone = new OscillatorNode(audio, { frequency: pitch });
  tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
  tone.start();
  tone.stop((beeped = audio.currentTime) + 0.3);
}

press($("sound"), remembered.get("sound", false));
$("sound").onclick = () => {
  // A browser plays nothing until the page has been clicked; that first click must not switch the sound off.
  const isOn = !isPressed($("sound")) || audio?.state !== "running";
  press($("sound"), isOn);
  remembered.set("sound", isOn);
  say($("sound"), isOn ? "Sound on" : "Sound off");
};
addEventListener("click", () => isPressed($("sound")) && (audio ??= new AudioContext()).resume());
$("acknowledge-all").onclick = () => act({ action: "acknowledge" });
