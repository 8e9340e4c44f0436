-- Matchmaking: resolving the names in a want, listing its candidates, and caching its outcomes.

-- name: named
-- The IRIs whose last part is the second parameter. The first is the same plus `>`, a quick filter.
SELECT ntriples
FROM (SELECT ntriples FROM term WHERE ends_with(ntriples, ?) AND starts_with(ntriples, '<')) AS near
WHERE regexp_extract(ntriples, '([^#/:]*)>$$', 1) = ?
ORDER BY ntriples;

-- name: labelled
-- The IRIs with a label that is the quoted parameter, in any language.
SELECT ntriples FROM term WHERE id IN (
    SELECT subject FROM data_property_assertion
    WHERE property = $label AND $is_named
      AND literal IN (SELECT id FROM term WHERE starts_with(ntriples, ?)))
ORDER BY ntriples;

-- name: members
SELECT ntriples, id FROM term
WHERE id IN (SELECT individual FROM class_assertion WHERE class = $node AND $is_named)
ORDER BY ntriples;

-- name: cached
SELECT individual, outcome FROM match_outcome WHERE want = ? AND state = ?;

-- name: drop_stale
DELETE FROM match_outcome WHERE want = ? AND state <> ?;

-- name: keep
INSERT INTO match_outcome
SELECT ?, ?, individual, outcome, (SELECT coalesce(max(turn), 0) + 1 FROM match_outcome)
FROM $outcome;

-- name: evict
-- Keep the wants that were written last. `turn` counts the writes.
DELETE FROM match_outcome WHERE want NOT IN (
    SELECT want FROM match_outcome GROUP BY want ORDER BY max(turn) DESC LIMIT $most);
