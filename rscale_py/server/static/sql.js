// The console's queries over the SQL views, in the SQL that the engines share.

import { MOST_SHOWN } from "./dom.js";

const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
const OWL = "http://www.w3.org/2002/07/owl#";
const TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

const isNamed = (column) => `substr(${column}, 1, 2) <> '_:'`;
const hasWord = (column) => `replace(lower(${column}), word, '') <> lower(${column})`;

const LABELS = `labels AS (
  SELECT subject AS iri, value AS label FROM (
    SELECT subject, value, row_number() OVER (
      PARTITION BY subject ORDER BY coalesce(language, 'en') NOT LIKE 'en%', value) AS choice
    FROM data_values WHERE property = '${RDFS}label' AND stated) AS ranked
  WHERE choice = 1)`;

export const LAST_TRANSACTION = "SELECT max(id) FROM transactions";

// Each named class with its label, its number of members and a direct superclass: a row for each.
export const CLASSES = `WITH ${LABELS},
  links AS MATERIALIZED (
    SELECT subject AS sub, object AS super FROM triples
    WHERE predicate = '${RDFS}subClassOf' AND datatype IS NULL AND object <> '${OWL}Thing'
      AND ${isNamed("subject")} AND ${isNamed("object")}),
  strict AS MATERIALIZED (SELECT sub, super FROM links EXCEPT SELECT super, sub FROM links),
  direct AS (
    SELECT sub, super FROM strict
    EXCEPT SELECT low.sub, high.super FROM strict AS low JOIN strict AS high ON high.sub = low.super),
  sizes AS (SELECT class AS iri, count(*) AS size FROM instances GROUP BY class),
  classes AS (
    SELECT sub AS iri FROM links UNION SELECT super FROM links UNION SELECT iri FROM sizes
    UNION SELECT subject FROM triples
    WHERE object IN ('${OWL}Class', '${RDFS}Class') AND predicate = '${TYPE}')
  SELECT iri, label, coalesce(size, 0), super
  FROM classes LEFT JOIN labels USING (iri) LEFT JOIN sizes USING (iri) LEFT JOIN direct ON sub = iri
  WHERE ${isNamed("iri")} ORDER BY iri, super`;

// In the next three, the last column says how many rows there are in all.
export const MEMBERS = `WITH ${LABELS}
  SELECT individual, label, stated, count(*) OVER ()
  FROM instances LEFT JOIN labels ON iri = individual WHERE class = ?
  ORDER BY lower(label) NULLS LAST, individual LIMIT ${MOST_SHOWN}`;

export const FOUND = `WITH ${LABELS}
  SELECT subject, label, count(*) OVER ()
  FROM (SELECT DISTINCT subject FROM triples WHERE stated) AS found
  CROSS JOIN (SELECT lower(?) AS word) AS sought LEFT JOIN labels ON iri = subject
  WHERE ${isNamed("subject")} AND (${hasWord("label")} OR ${hasWord("subject")})
  ORDER BY length(coalesce(label, subject)), subject LIMIT ${MOST_SHOWN}`;

const facts = (own, other, only) => `WITH ${LABELS}
  SELECT predicate, p.label, ${other}, o.label, datatype, language, stated, count(*) OVER ()
  FROM triples LEFT JOIN labels AS p ON p.iri = predicate
  LEFT JOIN labels AS o ON o.iri = ${other} AND datatype IS NULL
  WHERE ${own} = ? AND ${only}
  ORDER BY predicate <> '${TYPE}', predicate, stated DESC, ${other} LIMIT ${MOST_SHOWN}`;

export const FACTS_FROM = facts("subject", "object", "true");
export const FACTS_TO = facts("object", "subject", "datatype IS NULL");

export const LABEL = `WITH ${LABELS} SELECT label FROM labels WHERE iri = ?`;

export const VIOLATIONS = `SELECT rule, message FROM violations ORDER BY rule, message LIMIT ${MOST_SHOWN}`;
