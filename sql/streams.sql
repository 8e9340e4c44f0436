-- The times of streamed statements. `clock` is 'event' or 'wall', and NULL if the statement was
-- not streamed. Times are passed and returned as microseconds since 1970.

-- name: stamp
-- Stating a fact again never moves its time back. A fact that the source stated before it became a
-- stream gets no time, and so never expires.
UPDATE statement
SET clock = arrival.clock, stated_at = $time, expires_at = $time + to_microseconds($window)
FROM (
    SELECT fact, graph, clock, make_timestamp(moment) AS moment, is_anew
    FROM $incoming JOIN $asked USING (subject, predicate, object) JOIN $stamp USING (document)
) AS arrival
WHERE statement.fact = arrival.fact AND statement.graph IS NOT DISTINCT FROM arrival.graph
  AND source = $source AND (transaction_id = $transaction OR is_anew OR statement.clock IS NOT NULL);

-- name: time
CASE WHEN statement.clock = arrival.clock AND NOT is_anew THEN greatest(stated_at, moment)
     ELSE moment END;

-- name: expired
source = $source AND clock = '$clock' AND expires_at <= make_timestamp($now);

-- name: latest_event
SELECT stated_at FROM statement
WHERE source = (SELECT id FROM source WHERE name = :source) AND clock = 'event'
ORDER BY stated_at DESC LIMIT 1;

-- name: next_expiry
SELECT expires_at FROM statement
WHERE source = (SELECT id FROM source WHERE name = :source) AND clock = :clock
  AND expires_at IS NOT NULL
ORDER BY expires_at LIMIT 1;
