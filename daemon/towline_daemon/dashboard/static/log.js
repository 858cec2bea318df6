// The Log view: its tabs, and the list of entries.

import { drawAccount, accountRoute } from "./accounts.js";
import { COLUMNS, STATUSES } from "./controls.js";
import { $, figure, list, make, press, remembered, say } from "./dom.js";
import { edit, toTheSecond } from "./editing.js";
import { isShown } from "./views.js";

const PAGE = 100;
const HOLD_STILL = 1200; // milliseconds after the pointer has been in the list, in which no row may move
const ACCOUNT_AGES = 10_000; // milliseconds; hours and kilometres go on without a new entry
let state, tab = "entries", count = PAGE, shown = {}, isLoading = false, pointed = -Infinity, failed = -Infinity;

const entriesQuery = () => new URLSearchParams({ search: $("log-search").value, event: $("log-filter").value });

export function drawLog(latest = state) {
  state = latest;
  if (!state || !isShown($("log-panel"))) return;
  $("author").placeholder = state.live.on_watch ?? "Your name";
  const isList = tab === "entries", now = performance.now();
  const route = isList ? `api/log?${entriesQuery()}&count=${count}` : accountRoute(tab);
  const isOutdated = state.log_version !== shown.version || (!isList && now - shown.at > ACCOUNT_AGES);
  const isHeld = isList && now - pointed < HOLD_STILL;
  if (!isLoading && now - failed > 2000 && (route !== shown.route || (isOutdated && !isHeld))) load(route, tab, state.log_version);
}

async function load(route, forTab, version) {
  isLoading = true;
  try {
    const response = await fetch(route, { signal: AbortSignal.timeout(60_000) });
    if (response.ok) {
      const content = await response.json();
      if (forTab === tab) (tab === "entries" ? drawEntries : drawAccount)(content);
      say($("log-problem"), content.warnings?.join(" ") ?? "");
    } else say($("log-problem"), await response.text());
    shown = { route, version, at: performance.now() };
  } catch {
    say($("log-problem"), "The log cannot be fetched, so this may be old.");
    failed = performance.now();
  }
  isLoading = false;
}

function drawEntries({ entries, count: all }) {
  const repeats = new Map();
  for (const entry of entries) {
    const key = `${entry.event} ${entry.id} ${entry.subject}`;
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    entry.key = `${key} ${repeats.get(key)}`;
  }
  list($("log-rows"), entries, (entry) => entry.key, newRow, fillRow);
  say($("log-count"), all ? `${entries.length} of ${all} entries` : "No entries");
  $("log-older").disabled = entries.length >= all;
  $("log-save").href = `api/log?${entriesQuery()}&format=csv`;
}

function newRow(entry) {
  const what = make("td", "what", make("span"), make("small"));
  return make("tr", "", make("td", "time"), make("td", "event"), what, make("td", "author"), make("td", "", entry.of ? make("button", "", "Edit") : ""));
}

function wordsFor({ of, row, subject, text, value, kind, event, status }) {
  if (of === "value") return `${subject} ${COLUMNS[text]}${value == null ? "" : ` ${value} m`}`;
  if (of === "mark") return [kind, text].filter(Boolean).join(" · ");
  if (of !== "line") return [subject, text, value].filter((part) => part != null && part !== "").join(" · ");
  const outcome = event.endsWith("end") ? [STATUSES[status] ?? status, row.metres != null && figure(row.metres / 1000, 2, " km"), text] : [];
  return [subject, ...outcome].filter(Boolean).join(" · ");
}

function detailsOf({ of, row, line, remark, GpsE, GpsN }) {
  const place = (name, east, north) => `${name} ${figure(east, 1)} E ${figure(north, 1)} N`.trim();
  const places = Object.entries(row?.positions ?? {}).map(([name, each]) => place(name, each.GpsE, each.GpsN));
  if (!places.length && GpsE != null) places.push(place("", GpsE, GpsN));
  const readings = Object.entries(row?.readings ?? {}).map(([name, value]) => `${name.replace("@", "")} ${figure(value, 2)}`);
  return [remark, of !== "line" && line && `on ${line}`, ...places, ...readings].filter(Boolean).join(" · ");
}

function fillRow(node, entry) {
  const [time, event, what, author, action] = node.children, name = entry.event.replace("struck ", "");
  node.classList.toggle("struck", Boolean(entry.row?.struck));
  node.dataset.level = entry.event === "alarm raised" ? entry.severity : entry.of ? "good" : "none";
  say(time, toTheSecond(entry.utc));
  say(event, entry.of === "mark" ? `${name} ${entry.id}` : name);
  say(what.children[0], wordsFor(entry));
  say(what.children[1], detailsOf(entry));
  say(author, entry.author ?? "");
  if (entry.of) action.firstChild.onclick = () => edit(entry.of, entry.row, state.setup.mark_kinds);
}

function showTab(name) {
  tab = name;
  shown = {};
  for (const button of $("log-tabs").children) press(button, button.value === tab);
  for (const part of $("log-panel").querySelectorAll("[data-tabs]")) part.hidden = !part.dataset.tabs.split(" ").includes(tab);
  $("account").replaceChildren();
  drawLog();
}

for (const button of $("log-tabs").children) button.onclick = () => showTab(button.value);
$("log-search").oninput = $("log-filter").onchange = () => (count = PAGE);
$("log-older").onclick = () => (count += 5 * PAGE);
$("log-rows").onpointermove = $("log-rows").onpointerdown = () => (pointed = performance.now());
$("author").value = remembered.get("author", "");
$("author").oninput = () => remembered.set("author", $("author").value.trim());
showTab(tab);
