-- The changesets that a source sends to its sub-stores. `$wanted`, `$held` and `$newly_wanted` are
-- conditions on a triple's terms: that the sub-store wants it, held it before, or wants it anew.

-- name: reaches
-- Whether the log still has the given transaction, and has recorded every withdrawal after it.
SELECT count(*) FROM transaction_log AS since
WHERE id = ? AND committed_at = ? AND (
    is_followed
    OR NOT EXISTS (SELECT 1 FROM transaction_log WHERE id > since.id AND stated_removed > 0));

-- name: record
INSERT INTO withdrawal SELECT $transaction, subject, predicate, object, value FROM ($triples) AS lost;

-- name: withdrawn
SELECT DISTINCT subject, predicate, object FROM withdrawal WHERE transaction_id > $since AND ($held);

-- name: stated
SELECT subject, predicate, object FROM encoded_triple WHERE rule IS NULL AND ($wanted);

-- name: stated_since
-- The held triples stated after transaction `$since`, and all newly wanted ones. `$first` is the
-- least fact id stated since then, which spares a scan of the older facts.
SELECT subject, predicate, object FROM encoded_triple
WHERE fact >= $first AND fact IN (SELECT fact FROM statement WHERE transaction_id > $since)
  AND ($held)
UNION ALL
SELECT subject, predicate, object FROM encoded_triple
WHERE rule IS NULL AND ($newly_wanted) AND NOT ($held);

-- name: lines
SELECT concat_ws(' ', s.ntriples, p.ntriples, o.ntriples, '.')
FROM $sent
JOIN term AS s ON s.id = subject
JOIN term AS p ON p.id = predicate
JOIN term AS o ON o.id = object;
