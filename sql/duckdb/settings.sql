-- DuckDB's settings and its catalogue.

-- name: on_opening
-- These hold for all connections to the database.
SET autoinstall_known_extensions = false;
SET autoload_known_extensions = false;
-- To read one compressed term, DuckDB unpacks a hundred thousand. So text is stored uncompressed,
-- although that makes a store a third larger.
SET disabled_compression_methods = 'dict_fsst,dictionary,fsst,zstd';
-- A larger transaction goes straight to the file, and is not written to the log first.
SET checkpoint_threshold = '4MB';

-- name: on_connecting
SET python_enable_replacements = false;
SET enable_progress_bar = false;
-- A store's times are in UTC. By default DuckDB would take these two from the environment.
SET TimeZone = 'UTC';
SET Calendar = 'gregorian';

-- name: no_last_checkpoint
PRAGMA disable_checkpoint_on_shutdown;

-- name: confined
-- No later statement can undo this.
SET allowed_directories = [$folders];
SET enable_external_access = false;

-- name: plan_as_written
-- The first two would undo the compiler's order of joins. The rest cost more time than they save.
SET disabled_optimizers = 'join_order, build_side_probe_side, statistics_propagation, common_subplan, projection_pullup, compressed_materialization';

-- name: plan_freely
RESET disabled_optimizers;

-- name: rows_in_any_order
SET SESSION preserve_insertion_order = false;

-- name: rows_in_order
RESET SESSION preserve_insertion_order;

-- name: table_names
SELECT table_name FROM duckdb_tables() WHERE database_name = current_database();

-- name: view
-- Checking the views as they are created would take a tenth of a small load.
CREATE OR REPLACE VIEW $name WITH (defer_binding) AS $select;
