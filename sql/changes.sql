-- The net change of a transaction, from the touched triples as they were and as they are.

-- name: count_additions
SELECT count(*) - count(rule), 0, count(rule), 0 FROM ($after) AS triple;

-- name: count
SELECT count(*) FILTER (WHERE stated AND sign > 0), count(*) FILTER (WHERE stated AND sign < 0),
       count(*) FILTER (WHERE NOT stated AND sign > 0), count(*) FILTER (WHERE NOT stated AND sign < 0)
FROM (
    SELECT rule IS NULL AS stated, sum(sign) AS sign
    FROM (SELECT *, -1 AS sign FROM ($before) UNION ALL SELECT *, 1 FROM ($after)) AS touched
    GROUP BY subject, predicate, object, stated
) AS net;

-- name: triples
WITH net AS MATERIALIZED (
    SELECT subject, predicate, object, sum(sign) AS sign
    FROM (SELECT *, -1 AS sign FROM ($before) UNION ALL SELECT *, 1 FROM ($after)) AS touched
    GROUP BY subject, predicate, object HAVING sum(sign) <> 0
), used AS MATERIALIZED (
    SELECT id, ntriples FROM term
    SEMI JOIN (SELECT unnest([subject, predicate, object]) AS id FROM net) AS wanted USING (id)
)
SELECT sign, s.ntriples, p.ntriples, o.ntriples
FROM net
JOIN used AS s ON s.id = subject JOIN used AS p ON p.id = predicate JOIN used AS o ON o.id = object
ORDER BY 2, 3, 4;
