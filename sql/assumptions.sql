-- Looking up and inserting facts that were uploaded from Python as `$given`. Those are on the right
-- of each join, so that the large base table is only scanned, never hashed.

-- name: held
SELECT serial FROM $table JOIN ($given) AS given USING ($key);

-- name: insert
INSERT INTO $table
SELECT $fact, $stored, NULL FROM ($given) AS given
WHERE serial NOT IN (SELECT serial FROM $table JOIN ($given) AS given USING ($key));
