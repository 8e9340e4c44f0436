-- DuckDB's functions that SQLite spells otherwise, with their arguments as $a, $b and $c. Those that
-- start with rscale_ are in engines/sqlite/values.py.

-- name: as_timestamp
-- A cast to TIMESTAMP.
rscale_make_timestamp(rscale_epoch_us($a));

-- name: bit_and
rscale_bit_and($a);

-- name: count_if
-- Where no row has a value for the condition, this gives 0 and DuckDB gives NULL.
count(*) FILTER (WHERE $a);

-- name: ends_with
substr($a, -length($b), length($b)) = $b;

-- name: epoch_us
rscale_epoch_us($a);

-- name: hash
-- Only the bits from 33 on are used, and the sign bit must stay clear.
rscale_crc32(CAST(coalesce($a, '') AS BLOB)) >> 2 << 33;

-- name: left
substr($a, 1, CASE WHEN $b < 0 THEN max(0, length($a) + $b) ELSE $b END);

-- name: like
-- SQLite's LIKE ignores letter case.
$a GLOB replace(replace(replace(replace(replace($b, '[', '[[]'), '*', '[*]'), '?', '[?]'), '%', '*'), '_', '?');

-- name: make_timestamp
rscale_make_timestamp($a);

-- name: later
-- A time plus so many microseconds.
rscale_make_timestamp(rscale_epoch_us($a) + $b);

-- name: rarely
-- A hint to the planner.
likelihood($a, 0.0001);

-- name: split_part
rscale_split_part($a, $b, $c);

-- name: starts_with
substr($a, 1, length($b)) = $b;
