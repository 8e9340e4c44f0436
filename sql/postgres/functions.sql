-- DuckDB's functions that PostgreSQL spells otherwise, with their arguments as $a, $b and $c.

-- name: count_if
-- Where no row has a value for the condition, this gives 0 and DuckDB gives NULL.
count(*) FILTER (WHERE $a);

-- name: ends_with
right($a, length($b)) = $b;

-- name: epoch_us
CAST(extract(epoch FROM $a) * 1000000 AS BIGINT);

-- name: hash
hashtextextended($a, 0);

-- name: json_extract_string
-- PostgreSQL's text cannot hold NUL, so that becomes U+FFFD.
CAST(replace(replace($a, '\\', '\u005c'), '\u0000', '\ufffd') AS JSON) #>> '{}';

-- name: make_timestamp
TIMESTAMP 'epoch' + CAST($a || ' microseconds' AS INTERVAL);

-- name: regexp_extract
-- For a pattern with one group.
coalesce(substring($a FROM $b), '');

-- name: to_microseconds
CAST($a || ' microseconds' AS INTERVAL);

-- name: try_double
-- TRY_CAST(... AS DOUBLE), of a column: PostgreSQL would cast a constant before the CASE tests it.
CASE WHEN $a ~ '^\s*([+-]?INF|NaN)\s*$$' THEN CAST($a AS FLOAT8)
     WHEN $a !~ '^\s*[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d{1,3})?\s*$$' OR length($a) > 10000 THEN NULL
     WHEN abs(CAST($a AS NUMERIC)) < 5e-324 THEN 0
     WHEN abs(CAST($a AS NUMERIC)) > 1.7976931348623157e308
         THEN sign(CAST($a AS NUMERIC)) * CAST('INF' AS FLOAT8)
     ELSE CAST($a AS FLOAT8) END;
