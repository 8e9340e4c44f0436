-- name: messages
-- Each violation in words. The gaps of a message, such as {0}, are first marked with chr(1). No
-- name holds that character, so a name with braces is never taken for a gap.
WITH mentioned AS (
    SELECT id, ntriples FROM term
    SEMI JOIN (SELECT unnest([term1, term2, term3, term4]) AS id FROM $violations) USING (id)
), named AS MATERIALIZED (
    SELECT id, CASE
        WHEN id & 63 = $expression THEN 'an anonymous class or property'
        WHEN starts_with(ntriples, '_:') THEN 'an unnamed individual'
        WHEN prefix IS NOT NULL THEN prefix || ':' || rtrim(substr(ntriples, length(namespace) + 2), '>')
        WHEN split_part(ntriples, '"', -1) IN ('^^<${xsd}integer>', '^^<${xsd}decimal>', '^^<${xsd}boolean>')
            THEN regexp_extract(ntriples, '^"(.*)"', 1)
        ELSE replace(ntriples, '^^<$xsd', '^^<xsd:') END AS name
    FROM (SELECT *, regexp_extract(ntriples, '^<(.*[#/])', 1) AS namespace FROM mentioned)
    LEFT JOIN (SELECT namespace, min(name) AS prefix FROM prefix GROUP BY namespace) USING (namespace)
)
SELECT rule.name AS rule,
       replace(replace(replace(replace(replace(clash.message, '{', chr(1)),
           chr(1) || '0}', coalesce(n1.name, '')), chr(1) || '1}', coalesce(n2.name, '')),
           chr(1) || '2}', coalesce(n3.name, '')), chr(1) || '3}', coalesce(n4.name, '')) AS message,
       v.fact AS fact_id
FROM $violations AS v
JOIN rule ON rule.id = v.rule
JOIN clash ON clash.id = v.clash
LEFT JOIN named AS n1 ON n1.id = term1
LEFT JOIN named AS n2 ON n2.id = term2
LEFT JOIN named AS n3 ON n3.id = term3
LEFT JOIN named AS n4 ON n4.id = term4;
