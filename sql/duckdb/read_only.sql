-- Read-only validation: inspecting a user's SQL before it runs.

-- name: syntax_tree
SELECT json_serialize_sql(CAST(? AS VARCHAR), skip_null := true, skip_empty := true);

-- name: is_table
SELECT lower(?) IN (
    SELECT table_name FROM duckdb_tables() UNION ALL SELECT view_name FROM duckdb_views());
