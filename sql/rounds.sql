-- The steps of a round that follow the rules' own SELECTs. Align is in duckdb/rounds.sql.

-- name: number
SELECT $fact AS fact, * FROM ($aligned) AS aligned;

-- name: merge
INSERT INTO $table SELECT fact, $columns, rule FROM $delta;

-- name: supports
SELECT premise_$place, fact, $place FROM $delta WHERE premise_$place IS NOT NULL;

-- name: history
INSERT INTO history (premise, fact, place) $supports;
