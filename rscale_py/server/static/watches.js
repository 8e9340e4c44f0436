// The live answers of a watched query. Browsers limit connections, so only one watch is followed.

import { address, call, json } from "./api.js";
import { MOST_SHOWN, byId, element, extent, fill, linkTo, note, place, problem, redraw, row, table } from "./dom.js";
import { term } from "./terms.js";

const MOST_CHANGES = 50;
const path = (name) => `watch/${encodeURIComponent(name)}`;

let following = null;

export function leave() {
  following?.events.close();
  following = null;
}

export async function show() {
  const watches = new Map(Object.entries(await json("watch")));
  const name = watches.has(place().name) ? place().name : [...watches.keys()][0];
  redraw(byId("watch-names"), [[...watches.keys()], name], () => {
    const link = (other) => element("a", { href: linkTo("watches", { name: other }), ariaCurrent: other === name ? "true" : null }, other);
    const items = [...watches.keys()].map((other) => element("li", {}, link(other)));
    return items.length ? element("ul", { className: "tree flat" }, items) : note("There are none yet.");
  });
  const query = watches.get(name);
  if (following?.name === name && following?.query === query && following?.events.readyState < EventSource.CLOSED) return;
  leave();
  if (query) following = { name, query, events: follow(name, query) };
  else fill(byId("watched"), note("A watch is a SELECT whose answers are kept current. Its changes appear here as they happen."));
}

function follow(name, query) {
  const [answersNode, changesNode] = [element("div"), element("div", { className: "changes" }, note("None yet."))];
  const remove = element("button", { className: "writes", onclick: () => stopWatching(name) }, "Remove");
  const heading = element("div", { className: "actions spread" }, element("h2", {}, name), remove);
  fill(byId("watched"), heading, element("pre", {}, query), answersNode, element("h4", {}, "Changes since this was opened"), changesNode);

  let variables = [];
  let answers = [];
  let changes = [];
  const cells = (answer) => variables.map((variable) => term(answer[variable]));
  const key = (answer) => JSON.stringify(variables.map((variable) => answer[variable]));

  function drawAnswers(fresh) {
    const lines = answers.slice(0, MOST_SHOWN).map((answer, place) => row(cells(answer), { className: place < fresh ? "fresh" : "" }));
    fill(answersNode, element("h4", {}, extent(answers.length, "answer")), lines.length ? table(variables, lines) : null);
  }

  const events = new EventSource(address(path(name)));
  events.addEventListener("answers", ({ data }) => {
    ({ variables, answers } = JSON.parse(data));
    drawAnswers(0);
  });
  events.addEventListener("message", ({ data }) => {
    const { transaction, added, removed } = JSON.parse(data);
    const gone = new Set(removed.map(key));
    answers = [...added, ...answers.filter((answer) => !gone.has(key(answer)))];
    drawAnswers(added.length);
    const lines = (word, some) => some.slice(0, MOST_CHANGES).map((answer) => row([transaction, element("span", { className: word }, word), ...cells(answer)]));
    changes = [...lines("added", added), ...lines("removed", removed), ...changes].slice(0, MOST_CHANGES);
    const isCapped = changes.length === MOST_CHANGES;
    fill(changesNode, table(["transaction", "change", ...variables], changes), isCapped && note(`The latest ${MOST_CHANGES} are shown.`));
  });
  events.addEventListener("error", () => {
    if (events.readyState !== EventSource.CLOSED) return; // the browser resumes by itself
    fill(answersNode, problem(new Error("The server ended this subscription, or has too many. Trying again…")));
  });
  return events;
}

async function stopWatching(name) {
  if (!confirm(`Remove the watch “${name}” for everyone?`)) return;
  await call(path(name), { method: "DELETE" }).then(show, (error) => byId("watched").prepend(problem(error)));
}

byId("new-watch").addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const name = form.elements.title.value.trim();
  form.querySelector(".problem")?.remove();
  try {
    await call(path(name), { method: "PUT", body: new URLSearchParams({ query: form.elements.text.value }) });
    form.reset();
    location.hash = linkTo("watches", { name });
    await show();
  } catch (error) {
    form.append(problem(error));
  }
});
