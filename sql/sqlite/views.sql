-- The views of ../views.sql that cannot simply be translated. They give the same rows, and use only
-- what SQLite has built in. It has no regular expressions, so `rtrim(text, all but X)` stands for
-- "up to the last X".

-- name: decoded_term
-- SQLite's JSON may end a text at NUL, so that is decoded apart. Its REAL has no NaN.
SELECT *, CASE WHEN id & 63 NOT BETWEEN $first_number AND $last_number THEN NULL
               WHEN trim(text, $space) IN ('INF', '+INF') THEN 9e999
               WHEN trim(text, $space) = '-INF' THEN -9e999
               WHEN trim(text, $space) NOT GLOB '*[^-+.0-9Ee]*' THEN CAST(text AS REAL) END AS number
FROM (
    SELECT id,
           CASE substr(ntriples, 1, 1)
               WHEN '<' THEN substr(ntriples, 2, length(ntriples) - 2)
               WHEN '"' THEN replace(replace(
                   json_extract(replace(replace(replace(quoted, '\\', '\u005c'),
                                        '\u0001', '\u0001a'), '\u0000', '\u0001b'), '$$'),
                   char(1, 98), char(0)), char(1, 97), char(1))
               ELSE ntriples END AS text,
           CASE WHEN substr(ntriples, 1, 1) <> '"' THEN NULL
                WHEN substr(ntriples, -1) = '"' THEN '${xsd}string'
                WHEN substr(ntriples, -1) = '>' THEN rtrim(substr(ntriples, length(quoted) + 4), '>')
                ELSE '${rdf}langString' END AS datatype,
           CASE WHEN substr(ntriples, 1, 1) = '"' AND substr(ntriples, -1) NOT IN ('"', '>')
                THEN substr(ntriples, length(quoted) + 2) END AS language
    FROM (
        -- With its escapes masked, a literal ends at its second quote.
        SELECT id, ntriples, substr(ntriples, 1,
            1 + instr(substr(replace(replace(ntriples, '\\', '..'), '\"', '..'), 2), '"')) AS quoted
        FROM term
    )
);

-- name: violations
WITH mentioned AS NOT MATERIALIZED (
    SELECT id, ntriples, rtrim(ntriples, replace(replace(ntriples, '#', ''), '/', '')) AS stem
    FROM term
), named AS NOT MATERIALIZED (
    SELECT id, CASE
        WHEN id & 63 = $expression THEN 'an anonymous class or property'
        WHEN ntriples GLOB '_:*' THEN 'an unnamed individual'
        WHEN ntriples GLOB '<*' THEN coalesce(
            (SELECT min(name) FROM prefix WHERE '<' || namespace = stem)
                || ':' || rtrim(substr(ntriples, length(stem) + 1), '>'), ntriples)
        WHEN ntriples GLOB '*"^^<${xsd}integer>' OR ntriples GLOB '*"^^<${xsd}decimal>'
             OR ntriples GLOB '*"^^<${xsd}boolean>'
            THEN substr(ntriples, 2, length(ntriples) - length('""^^<${xsd}integer>'))
        ELSE replace(ntriples, '^^<$xsd', '^^<xsd:') END AS name
    FROM mentioned
)
SELECT rule.name AS rule,
       replace(replace(replace(replace(replace(clash.message, '{', char(1)),
           char(1) || '0}', coalesce((SELECT name FROM named WHERE id = term1), '')),
           char(1) || '1}', coalesce((SELECT name FROM named WHERE id = term2), '')),
           char(1) || '2}', coalesce((SELECT name FROM named WHERE id = term3), '')),
           char(1) || '3}', coalesce((SELECT name FROM named WHERE id = term4), '')) AS message,
       v.fact AS fact_id
FROM violation AS v
JOIN rule ON rule.id = v.rule
JOIN clash ON clash.id = v.clash;

-- name: derivations
-- SQLite would compute all of `fact_text` for a join. In a subquery it looks one fact up.
SELECT (SELECT text FROM fact_text WHERE fact_id = history.fact) AS fact,
       (SELECT name FROM rule
        WHERE id = (SELECT rule FROM fact_text WHERE fact_id = history.fact)) AS rule,
       (SELECT text FROM fact_text WHERE fact_id = history.premise) AS premise,
       history.fact AS fact_id, history.premise AS premise_id
FROM history WHERE history.fact % $tables <> $watch_match;

-- name: statements
SELECT (SELECT text FROM fact_text WHERE fact_id = statement.fact) AS fact,
       (SELECT name FROM source WHERE id = statement.source) AS source,
       (SELECT text FROM decoded_term WHERE id = statement.graph) AS graph,
       transaction_id, stated_at, clock IS NOT NULL AS streamed, expires_at, statement.fact AS fact_id
FROM statement;
