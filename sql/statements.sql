-- Adding and withdrawing statements; see engine/statements.py. A triple has two ids for its object:
-- `object` as it was written, by which statements are matched, and `value`, which the rules see.
-- Joins run in the order written, and hash their right side.
-- The scratch tables:
-- - $incoming: the triples of the edit's documents, as term ids.
-- - $known: the stored facts that equal one of those by value.
-- - $asked: the distinct triples to add, each with its fact id.
-- - $promoted: the derived facts that now become stated.
-- - $withdrawn: the statements to remove.

-- name: encode
WITH used AS NOT MATERIALIZED ($terms)
SELECT document, s.id AS subject, p.id AS predicate, o.id AS object, o.value, $graph AS graph
FROM $lines AS line
JOIN used AS s ON s.ntriples = line.subject
JOIN (SELECT * FROM used SEMI JOIN (FROM $spelling WHERE is_predicate) USING (ntriples)) AS p
    ON p.ntriples = line.predicate
JOIN used AS o ON o.ntriples = line.object
$graphs;

-- name: known
SELECT * FROM ($triples) AS fact SEMI JOIN $incoming USING (subject, predicate, value);

-- name: number
-- Each triple to be stated, with the id that it has or gets. `has_one_origin` marks the usual case,
-- of one source and no named graph, for which `wanted` needs no further join.
SELECT subject, predicate, object, triple.value, source, has_one_origin,
       coalesce($known.fact, ($first + line) * $tables + $table) AS fact
FROM (
    SELECT subject, predicate, object, value, min($incoming.rowid - $first_row) AS line,
           min(source) AS source, min(source) = max(source) AND count(graph) = 0 AS has_one_origin
    FROM $incoming JOIN $document ON number = $incoming.document WHERE adds
    GROUP BY subject, predicate, object, value
) AS triple
LEFT JOIN $known USING (subject, predicate, object);

-- name: insert
-- Sorted by class or property, so that a scan for some of those skips the rest.
INSERT INTO $table
SELECT fact, $columns, NULL FROM $asked WHERE fact >= $first AND fact % $tables = $number
$order;

-- name: promoted
SELECT fact FROM $known SEMI JOIN $asked USING (fact) WHERE rule IS NOT NULL;

-- name: promote
UPDATE $table SET rule = NULL FROM $promoted WHERE $promoted.fact = $table.fact;

-- name: respelled
-- Derived facts that are now stated with another spelling of the same value.
SELECT fact FROM $known
SEMI JOIN $asked USING (subject, predicate, value)
ANTI JOIN $asked AS same USING (fact)
WHERE rule IS NOT NULL;

-- name: wanted
-- The statements that the edit adds, whether or not the store has them already.
SELECT fact, source, CAST(NULL AS BIGINT) AS graph FROM $asked WHERE has_one_origin
UNION ALL
SELECT DISTINCT fact, source, graph
FROM $incoming
JOIN (SELECT subject, predicate, object, fact FROM $asked WHERE NOT has_one_origin) AS several
    USING (subject, predicate, object)
JOIN $document ON number = $incoming.document
WHERE adds;

-- name: record
INSERT INTO statement (fact, source, graph, transaction_id, stated_at)
SELECT fact, source, graph, $transaction, CAST(? AS TIMESTAMP)
FROM ($wanted) AS wanted
ANTI JOIN (SELECT * FROM statement SEMI JOIN $known USING (fact)) AS made
    ON made.fact = wanted.fact AND made.source = wanted.source
    AND made.graph IS NOT DISTINCT FROM wanted.graph;

-- name: withdrawn
-- A deletion that names no graph applies to all.
SELECT DISTINCT * FROM (
    SELECT statement.fact, statement.source, statement.graph
    FROM statement JOIN (
        SELECT fact, graph FROM $known
        JOIN $incoming USING (subject, predicate, object)
        JOIN $document ON number = $incoming.document
        WHERE NOT adds
    ) AS deleted USING (fact)
    WHERE deleted.graph IS NULL OR deleted.graph = statement.graph
    UNION ALL
    SELECT fact, source, graph FROM statement WHERE source IN ($sources) OR $expired
) AS lost;

-- name: unwanted
-- A statement that the same edit also adds is not withdrawn.
SELECT * FROM ($lost) AS lost
ANTI JOIN ($wanted) AS wanted
    ON wanted.fact = lost.fact AND wanted.source = lost.source
    AND wanted.graph IS NOT DISTINCT FROM lost.graph;

-- name: withdraw
DELETE FROM statement USING $withdrawn
WHERE $withdrawn.fact = statement.fact AND $withdrawn.source = statement.source
  AND $withdrawn.graph IS NOT DISTINCT FROM statement.graph;

-- name: unstated
-- The facts that have lost their last statement.
SELECT fact FROM $withdrawn
ANTI JOIN (SELECT fact FROM statement SEMI JOIN $withdrawn USING (fact)) AS kept USING (fact);

-- name: lost_and_kept
-- Of the facts that a source stated before this transaction: how many no source states now, and how
-- many it still states.
SELECT (SELECT count(DISTINCT fact) FROM $withdrawn WHERE source = $source AND fact IN ($unstated)),
       (SELECT count(DISTINCT fact) FROM statement
        WHERE source = $source AND transaction_id <= (SELECT max(id) FROM transaction_log));

-- name: not_stated
-- Of the triples to delete: how many are only derived, and how many are absent.
SELECT count(*) FILTER (WHERE $known.rule IS NOT NULL), count(*) FILTER (WHERE $known.fact IS NULL)
FROM (
    SELECT DISTINCT subject, predicate, object
    FROM $incoming JOIN $document ON number = $incoming.document WHERE NOT adds
) AS deleted
LEFT JOIN $known USING (subject, predicate, object);

-- name: ill_typed
SELECT document, count(*), min(ntriples)
FROM term JOIN (SELECT document, object FROM $incoming WHERE object % $kinds = $ill_typed) AS bad
    ON id = object
GROUP BY document;

-- name: staying
-- The statements of some facts that are not being withdrawn.
SELECT fact, source FROM (SELECT * FROM statement SEMI JOIN $facts AS chosen USING (fact)) AS made
ANTI JOIN $withdrawn
    ON $withdrawn.fact = made.fact AND $withdrawn.source = made.source
    AND $withdrawn.graph IS NOT DISTINCT FROM made.graph;

-- name: withdrawn_definitions
-- Withdrawn statements that spell out an expression or a list.
SELECT DISTINCT fact, source, subject, value
FROM ($triples) AS triple JOIN $withdrawn USING (fact)
WHERE $is_definition;

-- name: mentions
-- The stated facts that use certain expressions or lists, as opposed to defining them.
SELECT fact, node FROM (
    SELECT fact, unnest([value, CASE WHEN NOT ($is_definition) THEN subject END]) AS node
    FROM encoded_triple WHERE rule IS NULL AND ($as_subject OR $as_value)
) AS mention
WHERE node IS NOT NULL;

-- name: remaining_users
SELECT DISTINCT node, source FROM $mention JOIN ($staying) AS staying USING (fact);

-- name: spare
-- Keep the definitions that are still in use.
DELETE FROM $withdrawn USING $spared WHERE $spared.fact = $withdrawn.fact AND $spared.source = $withdrawn.source;

-- name: forget_sources
DELETE FROM source WHERE id IN ($sources) AND id NOT IN (SELECT source FROM statement);

-- name: survey
-- The predicates, each with the kinds of its objects, its first row, its documents, and whether any
-- subject is anonymous.
SELECT predicate, CASE WHEN value < $reserved THEN value ELSE $reserved + (value & 63) END,
       min(rowid), document, max(subject & 63) > 0
FROM $incoming GROUP BY ALL;
