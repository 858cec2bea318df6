// The beep.

import { $, isPressed, press, remembered, say } from "./dom.js";

let audio, beeped = -Infinity;

// Every 2 s for an alarm, and every 10 s for a warning. `severities` are of all that waits to be acknowledged.
export function soundIfNeeded(severities) {
  const isOn = isPressed($("sound"));
  say($("sound"), !isOn ? "Sound off" : audio?.state === "running" ? "Sound on" : "Allow sound");
  const every = severities.includes("alarm") ? 2 : severities.includes("warning") ? 10 : Infinity;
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
