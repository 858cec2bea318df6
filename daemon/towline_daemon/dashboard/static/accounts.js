// The daily report and the handover.

import { act, onSubmit } from "./actions.js";
import { $, make } from "./dom.js";

let previous;

export function accountRoute(tab) {
  const query = tab === "daily" ? { day: $("account-day").value } : { since: ($("handover-span").value === "two" && previous) || "" };
  const route = `api/${tab}?${new URLSearchParams(query)}`;
  $("account-save").href = `${route}&format=text`;
  return route;
}

function tableOf({ title, titles, rows }) {
  const row = (tag, cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
  const hasTitles = titles.some(Boolean);
  const table = make("table", hasTitles ? "" : "facts", hasTitles ? row("th", titles) : "", ...rows.map((cells) => row("td", cells)));
  return make("section", "", make("h4", "", title), rows.length ? table : make("small", "", "None"));
}

export function drawAccount(account) {
  previous = account.previous;
  $("account-save").download = `${account.day ? `daily-${account.day}` : "handover"}.txt`;
  const heading = make("h3", "", [account.survey, account.title].filter(Boolean).join(": "));
  $("account").replaceChildren(heading, make("small", "", account.span), ...account.tables.map(tableOf));
}

$("account-print").onclick = () => print();
$("hand-over").onclick = () => {
  $("handover-form").reset();
  $("handover-view").showModal();
};
onSubmit("handover-form", async () => {
  const action = { action: "handover", to: $("handover-to").value, comment: $("handover-note").value };
  if (!(await act(action, "", $("handover-reply")))) return;
  $("handover-view").close();
  // From here on this browser's entries are the new watch's.
  $("author").value = "";
  $("author").dispatchEvent(new Event("input"));
  $("handover-span").value = "two";
});
