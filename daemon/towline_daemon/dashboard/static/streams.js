// What comes straight from the loggers: clocks, stream tiles and the raw view.

import { faults } from "./alarms.js";
import { $, duration, figure, isPressed, list, make, options, press, say } from "./dom.js";

const QUALITIES = { P: "Locked to pulses", N: "Time messages only", H: "Holdover", U: "Unsynchronised" };
const MANY = 10; // streams, beyond which a tile has only its name and rate

const small = (seconds) => (Math.abs(seconds) < 1 ? figure(seconds * 1000, 2, " ms") : Math.abs(seconds) < 86400 ? figure(seconds, 3, " s") : figure(seconds / 86400, 1, " days"));

export function drawClocks({ loggers }) {
  const known = loggers.filter((logger) => logger.clock);
  const [freshest] = [...known].sort((a, b) => a.age - b.age);
  if (freshest) {
    const utc = new Date(Date.parse(freshest.clock.utc) + Math.min(freshest.age, 2) * 1000).toISOString();
    say($("utc"), utc.slice(11, 19));
    say($("date"), `${freshest.clock.quality === "U" ? "PC time" : "UTC"} ${utc.slice(0, 10)}`);
  }
  const create = () => make("div", "clock", make("b"), make("span"), make("small"));
  list($("clocks"), known, (logger) => logger.address, create, (node, { clock, host, age }) => {
    const [letter, title, detail] = node.children;
    const isAtBest = clock.quality === "P" || (clock.quality === "N" && clock.best === "N");
    node.dataset.level = age > 3 || clock.best === "U" ? "none" : isAtBest ? "good" : "warning";
    say(letter, clock.quality);
    say(title, `${known.length > 1 ? `${host}: ` : ""}${QUALITIES[clock.quality]}`);
    title.classList.toggle("stale", age > 3);
    const offset = `PC ${small(Math.abs(clock.pc_offset))} ${clock.pc_offset < 0 ? "behind" : "ahead"}`;
    say(detail, clock.error == null ? "no GNSS time" : `within ${small(clock.error)} · ${offset}`);
  });
}

function createTile([name]) {
  const tile = make("button", "tile", make("b", "", name), make("span"), make("small"), make("code"));
  tile.onclick = () => openRaw(name);
  return tile;
}

function showOff(tile) {
  const [, rate, age, last] = tile.children;
  tile.dataset.level = "none";
  rate.classList.remove("stale");
  say(rate, "off");
  say(age, "switched off");
  say(last, "–");
}

export function drawTiles({ streams, live }) {
  $("tiles").classList.toggle("many", Object.keys(streams).length > MANY);
  list($("tiles"), Object.entries(streams), ([name]) => name, createTile, (tile, [name, stream]) => {
    const [, rate, age, last] = tile.children;
    const isAbout = ({ subject }) => subject.split("+").some((part) => part === name || part.startsWith(`${name}.`));
    const alarm = live.age < 3 ? faults(live).find(isAbout) : null;
    tile.dataset.switch = stream.switch;
    if (stream.switch === "off") return showOff(tile);
    const isOld = stream.age == null || stream.age > Math.max(3, stream.rate > 0 ? 3 / stream.rate : 0);
    const isDown = stream.state === "closed" || stream.state === "silent";
    tile.dataset.level = stream.logger_age > 3 ? "none" : isDown ? "alarm" : alarm?.severity ?? (isOld ? "none" : "good");
    const since = stream.age == null ? "nothing yet" : stream.age < 60 ? figure(stream.age, 1, " s ago") : `${duration(stream.age)} ago`;
    const lost = live.streams?.[name]?.lost_fields;
    say(rate, figure(stream.rate, stream.rate < 0.95 ? 2 : 1, " Hz"));
    say(age, [stream.switch === "watched" && "NOT LOGGED", stream.state === "open" ? alarm?.rule : stream.state, since, lost && `${lost} fields lost`].filter(Boolean).join(" · "));
    say(last, stream.last || stream.problem || "–");
    rate.classList.toggle("stale", isOld);
    tile.title = `${name}: ${age.textContent}`;
  });
}

let rawShown = null; // the stream whose lines are in the view

// Lines of another stream, or of an earlier look, must never stand under this one's name.
function restartRaw() {
  rawShown = null;
  say($("raw-lines"), "");
}

function openRaw(name) {
  $("raw-stream").value = name;
  press($("raw-pause"), false);
  restartRaw();
  $("raw-view").showModal();
}

export const rawView = () => ($("raw-view").open ? $("raw-stream").value : null);

export function drawRaw({ streams, raw }) {
  options($("raw-stream"), [["*", "All streams"], ...Object.keys(streams).map((name) => [name, name])]);
  if (!raw || raw.stream !== rawView() || (isPressed($("raw-pause")) && rawShown === raw.stream)) return;
  rawShown = raw.stream;
  say($("raw-lines"), raw.lines.join("\n"));
  $("raw-lines").scrollTop = $("raw-lines").scrollHeight;
}

$("raw-button").onclick = () => openRaw("*");
$("raw-stream").onchange = restartRaw;
$("raw-close").onclick = () => $("raw-view").close();
$("raw-pause").onclick = () => press($("raw-pause"), !isPressed($("raw-pause")));
