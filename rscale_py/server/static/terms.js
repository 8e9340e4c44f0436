// Terms: as N-Triples spells them, as the SQL views have them, and as people read them.

import { element, linkTo } from "./dom.js";

const XSD = "http://www.w3.org/2001/XMLSchema#";
const BARE = ["integer", "decimal", "boolean"].map((name) => XSD + name);
export const TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

let prefixes = [];
let settle;
export const prefixesSettled = new Promise((resolve) => (settle = resolve));
// Called without an argument if the prefixes could not be fetched. The old ones then stay.
export function usePrefixes(known) {
  if (known) prefixes = Object.entries(known);
  settle();
}

export function spelled(text, datatype, language) {
  if (language) return `${JSON.stringify(text)}@${language}`;
  if (datatype) return JSON.stringify(text) + (datatype === `${XSD}string` ? "" : `^^<${datatype}>`);
  return text.startsWith("_:") ? text : `<${text}>`;
}

export function shortened(iri) {
  const names = prefixes
    .filter(([, namespace]) => iri.startsWith(namespace) && /^[^/#?]*$/.test(iri.slice(namespace.length)))
    .map(([prefix, namespace]) => `${prefix}:${iri.slice(namespace.length)}`);
  return names.sort((a, b) => a.length - b.length)[0] ?? iri;
}

export const nameOf = (iri, label) => label?.trim() || (iri.startsWith("_:") ? "something unnamed" : shortened(iri));

// A link to the facts about a resource, or a literal's text.
export function term(spelling, label, context = {}) {
  if (!spelling) return null;
  if (!spelling.startsWith('"')) {
    const thing = spelling.startsWith("<") ? spelling.slice(1, -1) : spelling;
    return element("a", { href: linkTo("browse", { ...context, thing }), title: thing }, nameOf(thing, label));
  }
  const end = spelling.lastIndexOf('"') + 1;
  const text = JSON.parse(spelling.slice(0, end));
  const suffix = spelling.slice(end);
  const datatype = suffix.startsWith("^^") ? suffix.slice(3, -1) : "";
  if (BARE.includes(datatype)) return element("span", { title: shortened(datatype) }, text);
  const remark = datatype ? shortened(datatype) : suffix;
  return element("span", { className: "literal" }, `“${text}”`, remark && element("small", {}, ` ${remark}`));
}
