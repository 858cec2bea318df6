// The connection, and what is shown when a part of it is lost.

import { drawAlarms, soundIfNeeded } from "./alarms.js";
import { chartView, drawCharts, redrawCharts } from "./charts.js";
import { drawControls } from "./controls.js";
import { drawDerived } from "./derived.js";
import { $, duration, remembered, say } from "./dom.js";
import { drawMap } from "./map.js";
import { drawModes } from "./modes.js";
import { drawSteering } from "./steering.js";
import { drawClocks, drawRaw, drawTiles, rawView } from "./streams.js";
import { drawValues, valueView } from "./values.js";
import { onView } from "./views.js";

// Each is called with the whole state at every frame, whichever view is open.
const PARTS = [
  drawClocks,
  drawTiles,
  drawRaw,
  drawSteering,
  drawMap,
  drawCharts,
  drawDerived,
  drawValues,
  drawAlarms,
  drawControls,
  drawModes,
];
const LOST_AFTER = 3; // seconds
const state = {};
let socket, heard, asked;

const seconds = () => performance.now() / 1000;
const isHeard = (part) => part.age != null && part.age < LOST_AFTER;

function ask() {
  socket.send(JSON.stringify({ ...chartView(), ...valueView(), raw: rawView() }));
}

function connect() {
  const url = new URL("socket", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  if (socket) socket.onmessage = socket.onopen = null;
  socket?.close();
  socket = new WebSocket(url);
  asked = seconds();
  socket.onopen = ask;
  socket.onmessage = (event) => {
    Object.assign(state, JSON.parse(event.data));
    heard = asked = seconds();
    ask();
    draw();
  };
}

function draw() {
  if (!state.setup) return;
  say($("survey-name"), state.setup.name);
  for (const part of PARTS) part(state);
  showTrouble();
}

function showTrouble() {
  const silence = seconds() - (heard ?? 0);
  const isDown = socket.readyState === WebSocket.CLOSED || silence > LOST_AFTER;
  if (!isDown && !state.setup) return;
  const lost = isDown ? [] : state.loggers.filter((logger) => !isHeard(logger));
  const hasNoLive = !isDown && !isHeard(state.live);
  document.body.classList.toggle("disconnected", isDown);
  document.body.classList.toggle("no-live", hasNoLive);
  document.body.classList.toggle("no-logger", lost.length > 0 && lost.length === state.loggers.length);
  const texts = [
    isDown && `NO CONNECTION for ${duration(silence)}. Everything below is old. Trying again…`,
    lost.length > 0 && `Logger ${lost.map((logger) => logger.host ?? logger.address).join(", ")} is not heard: data may not be being recorded.`,
    hasNoLive && `towline live is not running: no positions and no alarms.${state.setup.has_zones ? " Zones switch nothing." : ""}`,
  ].filter(Boolean);
  $("banner").hidden = texts.length === 0;
  say($("banner"), texts.join(" "));
  const count = state.live?.alarms?.filter((alarm) => !alarm.acknowledged).length;
  document.title = `${isDown ? "NO CONNECTION · " : count ? `(${count}) ` : ""}Towline`;
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  remembered.set("theme", theme);
  say($("theme"), theme === "night" ? "Day" : "Night");
  draw();
  redrawCharts();
}

$("theme").onclick = () => setTheme(document.documentElement.dataset.theme === "night" ? "day" : "night");
addEventListener("resize", draw);
onView(draw);
onView(redrawCharts);
connect();
setTheme(remembered.get("theme", "night"));
setInterval(() => {
  showTrouble();
  // A pulled cable closes nothing, so a socket that has gone quiet is replaced too.
  if (socket.readyState === WebSocket.CLOSED || seconds() - asked > 2 * LOST_AFTER) connect();
  soundIfNeeded(state, !$("banner").hidden);
}, 1000);
