// Classes, their members, and the facts about one thing.

import { rows } from "./api.js";
import { byId, element, extent, linkTo, note, place, redraw, row, table } from "./dom.js";
import { factRow } from "./proof.js";
import { CLASSES, FACTS_FROM, FACTS_TO, FOUND, LABEL, MEMBERS } from "./sql.js";
import { TYPE, nameOf, spelled, term } from "./terms.js";
import { classTree } from "./tree.js";

let classes = [];
let classesAsOf;

const prompt = (text) => element("p", { className: "faint prompt" }, text);

const total = (found) => found[0]?.at(-1) ?? 0;

// One row for each class, with a list of its parents, in the order of the names shown.
function withParents(links) {
  const byIri = new Map();
  for (const [iri, label, size, parent] of links) {
    if (!byIri.has(iri)) byIri.set(iri, [iri, label, size, []]);
    if (parent !== null) byIri.get(iri)[3].push(parent);
  }
  const name = ([iri, label]) => (label ?? iri.match(/[^/#]*$/)[0]).toLowerCase();
  return [...byIri.values()].sort((one, other) => (name(one) > name(other)) - (name(one) < name(other)));
}

export async function show(status, hasMoved) {
  const { class: chosen, find, thing } = place();
  const context = { class: chosen, find };
  if (classesAsOf !== status) [classes, classesAsOf] = [withParents(await rows(CLASSES)), status];
  redraw(byId("classes"), [classes, chosen], () => classTree(classes, chosen));
  await Promise.all([showMembers(context, thing), showFacts(context, thing ?? chosen)]);
  // On a narrow screen the columns lie below one another.
  const opened = thing ? "facts" : chosen || find ? "members" : null;
  if (hasMoved && opened && matchMedia("(max-width: 60rem)").matches) byId(opened).scrollIntoView();
}

async function showMembers(context, thing) {
  const { class: chosen, find } = context;
  const found = find ? await rows(FOUND, find) : chosen ? await rows(MEMBERS, chosen) : [];
  redraw(byId("members"), [found, context], () => {
    if (!find && !chosen) return prompt("Choose a class to see its members.");
    const lines = found.map(([iri, label, isStated]) => {
      const cells = [term(spelled(iri), label, context)];
      return find ? row(cells) : factRow([iri, TYPE, chosen].map((name) => spelled(name)), cells, isStated);
    });
    const title = find ? `“${find}”` : nameOf(chosen, classes.find(([iri]) => iri === chosen)?.[1]);
    return [element("h2", {}, title), note(extent(total(found), find ? "result" : "member")), table([], lines)];
  });
  for (const link of byId("members").querySelectorAll("a")) link.ariaCurrent = link.title === thing ? "true" : null;
}

async function showFacts(context, thing) {
  if (!thing) return redraw(byId("facts"), null, () => prompt("Choose anything to see its facts, and any fact to see its proof."));
  const [label, from, to] = await Promise.all([LABEL, FACTS_FROM, FACTS_TO].map((query) => rows(query, thing)));

  function facts(title, found, isSubject) {
    const lines = found.map(([iri, propertyLabel, text, otherLabel, datatype, language, isStated]) => {
      const [own, property, other] = [spelled(thing), spelled(iri), spelled(text, datatype, language)];
      const cells = [term(property, iri === TYPE ? "type" : propertyLabel, context), term(other, otherLabel, context)];
      cells[0].className = "property";
      return isSubject ? factRow([own, property, other], cells, isStated) : factRow([other, property, own], cells.reverse(), isStated);
    });
    return found.length ? [element("h4", {}, `${title} · ${extent(total(found), "fact")}`), table([], lines)] : [];
  }

  redraw(byId("facts"), [thing, from, to, context], () => [
    element("h2", {}, nameOf(thing, label[0]?.[0])),
    element("p", { className: "iri" }, thing),
    ...facts("About it", from, true),
    ...facts("Pointing to it", to, false),
    from.length + to.length ? null : note("The store says nothing about it."),
  ]);
}

byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = linkTo("browse", { find: event.target.elements.text.value.trim() });
});
