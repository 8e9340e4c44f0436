-- Connections and the catalogue, in SQLite's own SQL.

-- name: settings
-- A commit returns once the log is on the disk. `fullfsync` matters on macOS.
PRAGMA synchronous = FULL;
PRAGMA fullfsync = ON;
PRAGMA journal_size_limit = $longest_log;
-- In pages. Changes keep rewriting the same few, so rarer checkpoints copy far less.
PRAGMA wal_autocheckpoint = 4000;
-- In KiB. The cache grows to this only as pages are read.
PRAGMA cache_size = -32000;
-- Some builds overwrite what is deleted, which writes further pages.
PRAGMA secure_delete = OFF;
-- For sorting, as when an index is built.
PRAGMA threads = 2;

-- name: table_names
SELECT name FROM main.sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*';

-- name: definitions
SELECT name, sql FROM main.sqlite_schema
WHERE tbl_name = ? AND type IN ('table', 'index') AND sql IS NOT NULL ORDER BY type DESC, rowid;

-- name: views
SELECT name, sql FROM main.sqlite_schema WHERE type = 'view';

-- name: indexes
-- Each index with its columns. The key of a table without row ids goes by the table's name.
SELECT t.name, CASE WHEN i.origin = 'pk' THEN t.name ELSE i.name END,
       (SELECT group_concat(coalesce(name, 'text'), ' ') FROM pragma_index_info(i.name))
FROM main.sqlite_schema AS t JOIN pragma_index_list(t.name) AS i WHERE t.type = 'table';

-- name: unindexed
INSERT INTO main.sqlite_stat1
SELECT name, NULL, '$size' FROM main.sqlite_schema
WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name NOT IN (SELECT tbl FROM main.sqlite_stat1);

-- name: has_statistics
SELECT 1 FROM main.sqlite_schema WHERE name = 'sqlite_stat1';

-- name: statistics
SELECT * FROM main.sqlite_stat1 WHERE tbl = ?;

-- name: has_more
SELECT EXISTS (SELECT 1 FROM main.$table LIMIT 1 OFFSET ?);
