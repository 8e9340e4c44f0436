-- The views that SQL clients query. They use only built-in functions, so any client can read them.
-- The comment under a public view's name is its description in docs/views.md.
-- `$resources` has the `id` and `text` of at least each IRI and blank node.

-- name: encoded_triple
-- All axiom tables as triples of term ids.
SELECT *, $is_rdf AS is_rdf, $is_shown AS is_shown FROM ($triples);

-- name: decoded_term
SELECT *, CASE WHEN id & 63 BETWEEN $first_number AND $last_number
               THEN TRY_CAST(text AS DOUBLE) END AS number
FROM (
    SELECT id,
           CASE WHEN starts_with(ntriples, '<') THEN substr(ntriples, 2, length(ntriples) - 2)
                WHEN starts_with(ntriples, '"')
                    THEN json_extract_string(regexp_extract(ntriples, '(?s)^(".*")', 1), '$$')
                ELSE ntriples END AS text,
           CASE WHEN NOT starts_with(ntriples, '"') THEN NULL
                WHEN ends_with(ntriples, '"') THEN '${xsd}string'
                WHEN ends_with(ntriples, '>') THEN regexp_extract(ntriples, '<([^<]*)>$$', 1)
                ELSE '${rdf}langString' END AS datatype,
           nullif(regexp_extract(ntriples, '"@([A-Za-z0-9-]+)$$', 1), '') AS language
    FROM term
) AS decoded;

-- name: triples
-- Every stated and derived triple, the schema included.
SELECT s.text AS subject, p.text AS predicate, o.text AS object, o.datatype, o.language,
       t.rule IS NULL AS stated, t.fact AS fact_id
FROM encoded_triple AS t
JOIN $resources AS s ON s.id = t.subject
JOIN $resources AS p ON p.id = t.predicate
JOIN decoded_term AS o ON o.id = t.object
WHERE is_shown;

-- name: instances
-- Class assertions.
SELECT s.text AS individual, o.text AS class, t.rule IS NULL AS stated, t.fact AS fact_id
FROM $class_assertions AS t
JOIN $resources AS s ON s.id = t.subject
JOIN $resources AS o ON o.id = t.object;

-- name: relations
-- Property assertions between individuals.
SELECT s.text AS subject, p.text AS property, o.text AS object, t.rule IS NULL AS stated,
       t.fact AS fact_id
FROM $object_assertions AS t
JOIN $resources AS s ON s.id = t.subject
JOIN $resources AS p ON p.id = t.predicate
JOIN $resources AS o ON o.id = t.object;

-- name: data_values
-- Property assertions with a literal. `number` is NULL unless it is numeric.
SELECT s.text AS subject, p.text AS property, o.text AS value, o.datatype, o.language, o.number,
       t.rule IS NULL AS stated, t.fact AS fact_id
FROM $data_assertions AS t
JOIN $resources AS s ON s.id = t.subject
JOIN $resources AS p ON p.id = t.predicate
JOIN decoded_term AS o ON o.id = t.object;

-- name: violations
-- Each inconsistency, in words.
$violation_messages;

-- name: fact_text
-- Every fact as text, those of the working tables included.
WITH word AS NOT MATERIALIZED (
    SELECT id, CASE WHEN starts_with(ntriples, '<') THEN substr(ntriples, 2, length(ntriples) - 2)
                    ELSE ntriples END AS text
    FROM term
)
SELECT t.fact AS fact_id, concat_ws(' ', s.text, p.text, o.text) AS text, t.rule
FROM encoded_triple AS t
JOIN word AS s ON s.id = t.subject JOIN word AS p ON p.id = t.predicate
JOIN word AS o ON o.id = t.object
UNION ALL
SELECT fact, 'violation: ' || message, violation.rule
FROM violation JOIN violations ON fact_id = fact
UNION ALL
SELECT fact, concat('member ', place, ' of ', l.text, ' is ', m.text), rule
FROM list_member JOIN word AS l ON l.id = list JOIN word AS m ON m.id = member
UNION ALL
SELECT fact, concat(concat_ws(' and ', o.text, t.text), ' match ', l.text,
                    CASE WHEN next > 0 THEN concat(' up to member ', next - 1) END), rule
FROM list_prefix JOIN word AS l ON l.id = list JOIN word AS o ON o.id = origin
LEFT JOIN word AS t ON t.id = target
UNION ALL
SELECT fact, text || ' is in use', rule FROM datatype_in_use JOIN word ON id = datatype
UNION ALL
SELECT fact, 'rule ' || text, rule FROM user_rule JOIN word ON id = title
UNION ALL
SELECT fact, concat(i.text, ' differs from ', o.text), rule
FROM different_pair JOIN word AS i ON i.id = individual JOIN word AS o ON o.id = other;

-- name: derivations
-- The support of each derived fact: one row for each premise.
SELECT conclusion.text AS fact, rule.name AS rule, premise.text AS premise,
       history.fact AS fact_id, history.premise AS premise_id
FROM history
JOIN fact_text AS conclusion ON conclusion.fact_id = history.fact
JOIN fact_text AS premise ON premise.fact_id = history.premise
JOIN rule ON rule.id = conclusion.rule;

-- name: statements
-- Who states each fact, and since when. A streamed statement may expire.
SELECT fact_text.text AS fact, source.name AS source, graph.text AS graph, transaction_id, stated_at,
       clock IS NOT NULL AS streamed, expires_at, fact_id
FROM statement
JOIN fact_text ON fact_id = statement.fact
JOIN source ON source.id = statement.source
LEFT JOIN decoded_term AS graph ON graph.id = statement.graph;

-- name: transactions
-- The log of changes.
SELECT id, committed_at AS time, source, stated_added, stated_removed, derived_added,
       derived_removed, violations
FROM transaction_log;
