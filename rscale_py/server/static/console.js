// The entry point: chooses the view to show, and polls the server to keep it current.

import { json, rows } from "./api.js";
import * as browse from "./browse.js";
import { byId, fill, number, place } from "./dom.js";
import * as query from "./query.js";
import { LAST_TRANSACTION } from "./sql.js";
import { usePrefixes } from "./terms.js";
import * as violations from "./violations.js";
import * as watches from "./watches.js";

const VIEWS = { browse, query, violations, watches };
const PAUSE = 1000;

let status = null;
let work = Promise.resolve();

function showStatus() {
  document.title = `${status.store} · rscale`;
  document.body.classList.toggle("read-only", status.read_only);
  usePrefixes(status.prefixes);
  fill(byId("store"), status.store);
  fill(byId("counts"), `${number(status.stated)} stated · ${number(status.derived)} derived`, status.focus && " · focused, so facts may be missing", status.read_only && " · read-only");
  Object.assign(byId("violation-count"), { textContent: number(status.violations), hidden: !status.violations });
}

function showView() {
  const name = Object.hasOwn(VIEWS, place().view) ? place().view : "browse";
  for (const other of Object.keys(VIEWS)) {
    byId(other).hidden = other !== name;
    document.querySelector(`nav [href="#${other}"]`).ariaCurrent = other === name ? "page" : null;
  }
  return VIEWS[name];
}

async function update(hasMoved) {
  const [[last]] = await rows(LAST_TRANSACTION);
  const hasChanged = !status || last !== (status.transactions[0]?.id ?? null);
  if (hasChanged) {
    status = await json("status");
    showStatus();
  }
  const view = showView();
  if (view !== watches) watches.leave();
  // The view of watches also renews a subscription that has ended.
  if (hasChanged || hasMoved || view === watches) await view.show(status, hasMoved);
  Object.assign(byId("pulse"), { className: "live", textContent: last ? `transaction ${number(last)}` : "empty" });
  byId("problem").hidden = true;
}

function fail(error) {
  usePrefixes();
  status = null;
  Object.assign(byId("pulse"), { className: "", textContent: "not current" });
  Object.assign(byId("problem"), { hidden: false, textContent: error.message });
}

// One update at a time, so that a late answer never draws over a newer one.
const enqueue = (hasMoved) => (work = work.then(() => update(hasMoved)).catch(fail));

// Others share the store, so pause long enough that polling takes at most a fifth of its time.
async function keepCurrent() {
  const started = performance.now();
  if (!document.hidden || !status) await enqueue(false);
  setTimeout(keepCurrent, Math.max(PAUSE, 4 * (performance.now() - started)));
}

addEventListener("hashchange", () => {
  showView();
  enqueue(true);
});
showView();
keepCurrent();
