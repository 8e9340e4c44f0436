// Proofs, which the server draws with the report's own templates.

import { call, post } from "./api.js";
import { byId, element, fill, note, problem, row } from "./dom.js";

export async function explanations(fields) {
  const response = await call("explain", post(fields, { Accept: "text/html" }));
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return [...page.querySelectorAll("main > details")];
}

async function showProof([subject, predicate, object]) {
  const body = element("div", {}, note("Looking for the proof…"));
  fill(byId("proof-body"), body);
  byId("proof").showModal();
  fill(body, await explanations({ subject, predicate, object }).catch(problem));
}

// A table row for a triple of N-Triples terms. A click outside its links opens the proof.
export function factRow(triple, cells, isStated) {
  const words = isStated === undefined ? "why?" : isStated ? "stated" : "derived";
  const button = element("button", { className: `why ${isStated ? "stated" : ""}`, title: "Show why this holds" }, words);
  const onclick = (event) => event.target.closest("a") || showProof(triple);
  return row([...cells, button], { className: "provable", onclick });
}

byId("proof").addEventListener("click", (event) => {
  if (event.target === event.currentTarget) event.target.close(); // the backdrop
});
