-- Watches, their answers and the log of their events. A row of answers is a JSON object from
-- variable to N-Triples term, with its keys in the query's order, so equal rows are equal text.

-- name: patterns
SELECT id, name, query, is_rule, subject, predicate, value
FROM watch JOIN watch_pattern ON watch_pattern.watch = id;

-- name: touched
-- The triples that were added or removed, with NULL for each term that no watch mentions.
SELECT DISTINCT is_lost, CASE WHEN $subject THEN subject END,
                CASE WHEN $predicate THEN predicate END, CASE WHEN $value THEN value END
FROM (SELECT *, false AS is_lost FROM ($came) AS came
      UNION ALL SELECT *, true FROM ($went) AS went) AS triple;

-- name: written
-- Joins a match to the literal of one premise as it was written, rather than its canonical value.
LEFT JOIN (SELECT fact AS premise_$place, object AS written_$place FROM ($triples) AS triple)
    AS spelling_$place USING (premise_$place);

-- name: merge
INSERT INTO watch_match (fact, watch, rule, answer)
SELECT fact, $watch, $rule, '{' || concat_ws(',', $members) || '}'
FROM ($answers) AS answer ($columns);

-- name: history
INSERT INTO history (premise, fact, place)
WITH passed AS MATERIALIZED (
    SELECT * FROM $new_match WHERE fact IN (SELECT fact FROM watch_match WHERE fact >= $first)
)
$supports;

-- name: net
-- A row is added with its first match, and removed with its last.
WITH touched AS MATERIALIZED (
    SELECT watch, answer, false AS is_lost FROM watch_match WHERE fact >= $first
    UNION ALL SELECT watch, answer, true FROM $lost
)
SELECT watch, answer, bool_and(is_lost) FROM touched
ANTI JOIN (
    SELECT watch, answer FROM watch_match SEMI JOIN touched USING (watch, answer) WHERE fact < $first
) AS staying USING (watch, answer)
GROUP BY watch, answer HAVING bool_and(is_lost) = bool_or(is_lost);

-- name: answers
SELECT answer FROM watch_match WHERE watch = $watch
UNION SELECT answer FROM watch_answer WHERE watch = $watch ORDER BY answer;

-- name: drop_answers
DELETE FROM watch_answer WHERE watch = :watch AND answer IN :answers;

-- name: delete
DELETE FROM history WHERE fact IN (SELECT fact FROM watch_match WHERE watch = $watch);
DELETE FROM watch_match WHERE watch = $watch;
DELETE FROM watch_answer WHERE watch = $watch;
DELETE FROM watch_pattern WHERE watch = $watch;
DELETE FROM watch WHERE id = $watch;

-- name: events
SELECT transaction_id, added, removed FROM watch_event
WHERE name = :name AND transaction_id > :since ORDER BY transaction_id;

-- name: all_events
SELECT transaction_id, name, added, removed FROM watch_event
WHERE transaction_id > :since ORDER BY 1, 2;

-- name: blank_old_events
-- The last event to go leaves a gap: a row without `added`, from before which nobody can resume.
UPDATE watch_event SET added = NULL, removed = NULL WHERE transaction_id <= :horizon;

-- name: drop_old_gaps
DELETE FROM watch_event
WHERE transaction_id <= :horizon AND (name, transaction_id) NOT IN (
    SELECT name, max(transaction_id) FROM watch_event WHERE transaction_id <= :horizon GROUP BY name
);
