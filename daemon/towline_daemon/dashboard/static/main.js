// The connection, and the parts that draw what comes through it.

import { chartView, drawCharts, redrawCharts } from "./charts.js";
import { drawControls } from "./controls.js";
import { drawDerived } from "./derived.js";
import { $, remembered, say } from "./dom.js";
import { drawFixes } from "./fixes.js";
import { drawLog } from "./log.js";
import { drawFigures } from "./figures.js";
import { drawHelm } from "./helm.js";
import { drawMap } from "./map.js";
import { drawModes } from "./modes.js";
import { soundIfNeeded } from "./sound.js";
import { drawSteering } from "./steering.js";
import { drawClocks, drawRaw, drawTiles, rawView } from "./streams.js";
import { LOST_AFTER, severities, showTrouble } from "./trouble.js";
import { drawValues, valueView } from "./values.js";
import { onView } from "./views.js";

// Each is called with the whole state at every frame, whichever view is open.
const PARTS = [
  drawClocks,
  drawTiles,
  drawRaw,
  drawSteering,
  drawFixes,
  drawHelm,
  drawFigures,
  drawMap,
  drawCharts,
  drawDerived,
  drawValues,
  drawControls,
  drawLog,
  drawModes,
];
const state = {};
let socket, heard, asked;

const seconds = () => performance.now() / 1000;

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
  checkConnection();
}

function checkConnection() {
  const silence = seconds() - (heard ?? 0);
  showTrouble(state, socket.readyState === WebSocket.CLOSED || silence > LOST_AFTER ? silence : null);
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
  checkConnection();
  // A pulled cable closes nothing, so a socket that has gone quiet is replaced too.
  if (socket.readyState === WebSocket.CLOSED || seconds() - asked > 2 * LOST_AFTER) connect();
  soundIfNeeded(severities());
}, 1000);
