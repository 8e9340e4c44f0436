-- Integrity checks. They run in a fresh materialisation, where the tables of the store under test
-- are `$kept_…`. Each check selects an `example` for each fault.

-- name: spelled
-- The two stores number their terms differently, and may name those of a violation in either order.
SELECT s.ntriples AS subject, p.ntriples AS predicate, v.ntriples AS value
FROM $triples AS t
JOIN $terms AS s ON s.id = t.subject
JOIN $terms AS p ON p.id = t.predicate
JOIN $terms AS v ON v.id = t.value
UNION ALL
SELECT 'a violation', 'of ' || any_value(rule.name),
       coalesce('by ' || string_agg(ntriples, ' ' ORDER BY ntriples), '')
FROM (SELECT fact, rule, unnest([term1, term2, term3, term4]) AS term FROM $violations) AS v
JOIN rule ON rule.id = v.rule
LEFT JOIN $terms AS named ON named.id = v.term AND v.term <> 0
GROUP BY fact;

-- name: demanded
-- A focused store only has to hold the triples that fit one of its demand patterns.
WITH demand AS (
    SELECT s.ntriples AS subject, p.ntriples AS predicate, v.ntriples AS value
    FROM $kept_demand AS n
    LEFT JOIN $kept_term AS s ON s.id = n.subject
    LEFT JOIN $kept_term AS p ON p.id = n.predicate
    LEFT JOIN $kept_term AS v ON v.id = n.value
    WHERE (n.subject IS NULL) = (s.id IS NULL) AND (n.predicate IS NULL) = (p.id IS NULL)
      AND (n.value IS NULL) = (v.id IS NULL)
), shape AS (
    SELECT DISTINCT subject IS NOT NULL AS s, predicate IS NOT NULL AS p, value IS NOT NULL AS v
    FROM demand
)
SELECT DISTINCT t.* FROM $fresh_text AS t CROSS JOIN shape
JOIN demand ON demand.subject IS NOT DISTINCT FROM if(shape.s, t.subject, NULL)
           AND demand.predicate IS NOT DISTINCT FROM if(shape.p, t.predicate, NULL)
           AND demand.value IS NOT DISTINCT FROM if(shape.v, t.value, NULL)
WHERE t.subject <> 'a violation';

-- name: missing
SELECT concat_ws(' ', subject, predicate, value) AS example
FROM (FROM $expected_text EXCEPT ALL FROM $kept_text);

-- name: surplus
SELECT concat_ws(' ', subject, predicate, value) AS example
FROM (FROM $kept_text EXCEPT ALL FROM $fresh_text);

-- name: unknown_terms
SELECT DISTINCT 'fact ' || fact AS example
FROM (SELECT fact, unnest([subject, predicate, object, value]) AS id FROM $kept_triple)
ANTI JOIN $kept_term USING (id);

-- name: repeated_terms
SELECT ntriples AS example FROM $kept_term GROUP BY ntriples HAVING count(*) > 1
UNION
SELECT min(ntriples) FROM $kept_term GROUP BY id HAVING count(*) > 1;

-- name: repeated_ids
SELECT 'fact ' || fact AS example FROM $kept_fact GROUP BY fact HAVING count(*) > 1;

-- name: sourceless
SELECT 'fact ' || fact AS example
FROM $kept_triple ANTI JOIN $kept_statement USING (fact) WHERE rule IS NULL;

-- name: stray_statements
SELECT 'fact ' || fact AS example
FROM $kept_statement ANTI JOIN (FROM $kept_triple WHERE rule IS NULL) USING (fact);

-- name: unsupported
-- A derived fact's premises must exist, and be numbered from 1 on without gap or repeat.
SELECT 'fact ' || derived.fact AS example
FROM (FROM $kept_fact WHERE rule NOT IN ($axiomatic)) AS derived
LEFT JOIN $kept_history AS h ON h.fact = derived.fact
LEFT JOIN $kept_fact AS premise ON premise.fact = h.premise
GROUP BY derived.fact
HAVING count(premise.fact) < count(*) OR count(DISTINCT place) < count(*) OR max(place) > count(*);

-- name: stray_supports
SELECT DISTINCT 'fact ' || fact AS example
FROM $kept_history ANTI JOIN (FROM $kept_fact WHERE rule IS NOT NULL) USING (fact);

-- name: peel
-- Run until it deletes nothing, this leaves only the supports on a cycle, or between two cycles.
DELETE FROM $ungrounded
WHERE premise NOT IN (SELECT fact FROM $ungrounded) OR fact NOT IN (SELECT premise FROM $ungrounded);

-- name: circular
SELECT DISTINCT 'fact ' || fact AS example FROM $ungrounded;
