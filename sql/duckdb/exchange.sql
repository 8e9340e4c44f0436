-- Exchanging rows between the local DuckDB and another engine. For PostgreSQL they pass as CSV, and
-- the parameter is the file.

-- name: write_csv
COPY ($select) TO ? (FORMAT csv, HEADER false, FORCE_QUOTE *);

-- name: read_csv
SELECT * EXCLUDE (filler)
FROM read_csv(?, columns = {'filler': 'INTEGER', $columns}, header = false, auto_detect = false,
              delim = ',', quote = '"', escape = '"', new_line = '\n', allow_quoted_nulls = false,
              hive_partitioning = false, parallel = false,
              max_line_size = $longest, buffer_size = $longest + 2000000);

-- name: sort_key
-- Sort keys are the only exchanged text that is not escaped as N-Triples, so they may hold NUL, which
-- PostgreSQL refuses. This encoding removes NUL and preserves the order.
replace(replace($key, chr(1), chr(1) || chr(2)), chr(0), chr(1) || chr(1));

-- name: time_text
-- A time as SQLite stores it.
strftime($time, '%Y-%m-%d %H:%M:%S.%f');

-- name: ordered_text
-- A sort key of a type that SQLite lacks, as a text that sorts the same way.
CASE WHEN $key IS NOT NULL THEN hex(create_sort_key($key, 'ASC NULLS LAST')) END;
