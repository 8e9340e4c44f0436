// The console's queries over the SQL views.

import { MOST_SHOWN } from "./dom.js";

const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
const OWL = "http://www.w3.org/2002/07/owl#";

const LABELS = `labels AS (
  SELECT subject AS iri, first(value ORDER BY coalesce(language, 'en') NOT LIKE 'en%', value) AS label
  FROM data_values WHERE property = '${RDFS}label' AND stated GROUP BY subject)`;

export const LAST_TRANSACTION = "SELECT max(id) FROM transactions";

// Each named class with its label, its number of members and its direct superclasses.
export const CLASSES = `WITH ${LABELS},
  links AS MATERIALIZED (
    SELECT subject AS sub, object AS super FROM triples
    WHERE predicate = '${RDFS}subClassOf' AND datatype IS NULL AND object <> '${OWL}Thing'
      AND NOT starts_with(subject, '_:') AND NOT starts_with(object, '_:')),
  strict AS MATERIALIZED (SELECT sub, super FROM links EXCEPT SELECT super, sub FROM links),
  direct AS (
    SELECT sub, super FROM strict
    EXCEPT SELECT low.sub, high.super FROM strict AS low JOIN strict AS high ON high.sub = low.super),
  parents AS (SELECT sub AS iri, list(super ORDER BY super) AS parents FROM direct GROUP BY sub),
  sizes AS (SELECT class AS iri, count(*) AS size FROM instances GROUP BY class),
  classes AS (
    SELECT sub AS iri FROM links UNION SELECT super FROM links UNION SELECT iri FROM sizes
    UNION SELECT subject FROM triples
    WHERE object IN ('${OWL}Class', '${RDFS}Class') AND ends_with(predicate, '-ns#type'))
  SELECT iri, label, coalesce(size, 0), coalesce(parents, [])
  FROM classes LEFT JOIN labels USING (iri) LEFT JOIN sizes USING (iri) LEFT JOIN parents USING (iri)
  WHERE NOT starts_with(iri, '_:') ORDER BY lower(coalesce(label, regexp_extract(iri, '[^/#]*$'))), iri`;

// In the next three, the last column says how many rows there are in all.
export const MEMBERS = `WITH ${LABELS}
  SELECT individual, label, stated, count(*) OVER ()
  FROM instances LEFT JOIN labels ON iri = individual WHERE class = $1
  ORDER BY lower(label), individual LIMIT ${MOST_SHOWN}`;

export const FOUND = `WITH ${LABELS}
  SELECT subject, label, count(*) OVER ()
  FROM (SELECT DISTINCT subject FROM triples WHERE stated) LEFT JOIN labels ON iri = subject
  WHERE NOT starts_with(subject, '_:') AND (contains(lower(label), lower($1)) OR contains(lower(subject), lower($1)))
  ORDER BY length(coalesce(label, subject)), subject LIMIT ${MOST_SHOWN}`;

const facts = (own, other, only) => `WITH ${LABELS}
  SELECT predicate, p.label, ${other}, o.label, datatype, language, stated, count(*) OVER ()
  FROM triples LEFT JOIN labels AS p ON p.iri = predicate
  LEFT JOIN labels AS o ON o.iri = ${other} AND datatype IS NULL
  WHERE ${own} = $1 AND ${only}
  ORDER BY NOT ends_with(predicate, '-ns#type'), predicate, stated DESC, ${other} LIMIT ${MOST_SHOWN}`;

export const FACTS_FROM = facts("subject", "object", "true");
export const FACTS_TO = facts("object", "subject", "datatype IS NULL");

export const LABEL = `WITH ${LABELS} SELECT label FROM labels WHERE iri = $1`;

export const VIOLATIONS = `SELECT rule, message FROM violations ORDER BY ALL LIMIT ${MOST_SHOWN}`;
