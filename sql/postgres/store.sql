-- Connections, transactions and the catalogue, in PostgreSQL's own SQL.

-- name: begin_reading
BEGIN ISOLATION LEVEL REPEATABLE READ;

-- name: begin_writing
-- Each statement after the lock sees all that the last writer did.
BEGIN ISOLATION LEVEL READ COMMITTED;
SELECT pg_advisory_xact_lock(hashtext('rscale'), hashtext('$schema'));

-- name: settings
-- All are for one transaction. After it, a pooler may give the connection to another client.
SET LOCAL search_path = "$schema";
SELECT
    -- Whether the schema is there but closed to the role, in which case the search path skips it.
    current_schema() IS NULL AND to_regnamespace('"$schema"') IS NOT NULL,
    -- Whether temporary tables can be made.
    current_setting('transaction_read_only') = 'off'
        AND has_database_privilege(current_database(), 'TEMPORARY'),
    to_regclass('alembic_version') IS NOT NULL,
    set_config('standard_conforming_strings', 'on', true),
    set_config('timezone', 'UTC', true),
    set_config('datestyle', 'ISO, MDY', true),
    set_config('intervalstyle', 'postgres', true),
    set_config('extra_float_digits', '3', true),
    set_config('client_min_messages', 'error', true),
    -- Compiling a union of many rules takes longer than running it.
    set_config('jit', 'off', true),
    set_config('cursor_tuple_fraction', '1', true),
    -- An update fetches a few rows by index, from pages that are mostly in memory.
    set_config('random_page_cost', '1.1', true),
    CASE WHEN pg_size_bytes(current_setting('work_mem')) < pg_size_bytes('128MB')
        THEN set_config('work_mem', '128MB', true) END,
    CASE WHEN pg_size_bytes(current_setting('maintenance_work_mem')) < pg_size_bytes('128MB')
        THEN set_config('maintenance_work_mem', '128MB', true) END,
    -- The first temporary table fixes temp_buffers for the connection, so set it only with no pooler.
    CASE WHEN pg_backend_pid() = $pid THEN set_config('temp_buffers', '128MB', true) END;

-- name: stamp
-- Whether anything is published, and then the stamp. A table has another oid once it is rebuilt,
-- or hidden by a temporary one. The tables are locked before `lock_timeout` is reset.
SELECT EXISTS (SELECT FROM pg_publication),
       CAST(CAST('{$tables}' AS regclass[]) AS oid[])::text,
       (SELECT version_num FROM alembic_version LIMIT 1),
       (SELECT value FROM setting WHERE name = 'rules' LIMIT 1),
       EXISTS (SELECT FROM focus),
       set_config('lock_timeout', NULL, true);

-- name: connection_kind
-- Whether the connection is direct, and whether the server is a standby. `$pid` is the process id
-- that the client was told, which a pooler makes up.
SELECT pg_backend_pid() = $pid, pg_is_in_recovery();

-- name: give_way
-- DROP SCHEMA locks tables in another order than a reader does. Giving up well within the default
-- `deadlock_timeout`, a second, keeps the server from cancelling the administrator's statement.
SET LOCAL lock_timeout = '100ms';

-- name: for_bulk
-- A large change gains little from indexes, and a nested loop on a wrong estimate is quadratic.
SET LOCAL enable_nestloop = off;

-- name: for_prepared
-- These statements start from a few rows, and are planned before their arguments are known.
SET LOCAL plan_cache_mode = force_generic_plan;
SET LOCAL enable_nestloop = on;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_mergejoin = off;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_bitmapscan = off;

-- name: after_prepared
SET LOCAL enable_hashjoin TO DEFAULT;
SET LOCAL enable_mergejoin TO DEFAULT;
SET LOCAL enable_seqscan TO DEFAULT;
SET LOCAL enable_bitmapscan TO DEFAULT;

-- name: commit
NOTIFY rscale, $schema;
COMMIT;

-- name: create_schema
-- IF NOT EXISTS would need the right to create schemas even where this one is there.
DO $$$$ BEGIN
    IF current_schema() IS NULL THEN
        EXECUTE 'CREATE SCHEMA ' || current_setting('search_path');
    END IF;
END $$$$;

-- name: table_names
-- The store's tables, each with whether it is visible: a temporary table of its name would hide it.
SELECT relname, pg_table_is_visible(oid) FROM pg_class
WHERE relnamespace = to_regnamespace(current_setting('search_path')) AND relkind = 'r';

-- name: collated_columns
SELECT table_name, column_name FROM information_schema.columns
JOIN pg_tables ON schemaname = table_schema AND tablename = table_name
WHERE table_schema = current_schema() AND data_type = 'character varying'
  AND collation_name IS DISTINCT FROM 'C';

-- name: sizes
SELECT relname, greatest(reltuples, 0), pg_has_role(relowner, 'USAGE') FROM pg_class
WHERE relnamespace = to_regnamespace(current_setting('search_path')) AND relkind = 'r';

-- name: unindexed
-- `reltuples` is out of date if a role that cannot analyse the table has filled it.
SELECT relname, pg_relation_size(oid), relowner::regrole::text, pg_has_role(relowner, 'USAGE')
FROM pg_class
WHERE relnamespace = to_regnamespace(current_setting('search_path')) AND relkind = 'r'
  AND NOT relhasindex AND (reltuples > 500 OR pg_relation_size(oid) > 100000);

-- name: unsafe_functions
-- What a user's SQL may not call: functions that may have side effects, and those not built in.
SELECT DISTINCT proname FROM pg_proc JOIN pg_namespace AS home ON home.oid = pronamespace
WHERE nspname <> 'information_schema' AND (provolatile = 'v' OR nspname <> 'pg_catalog')
  AND proname NOT IN ('random', 'clock_timestamp', 'gen_random_uuid', 'system', 'bernoulli');
