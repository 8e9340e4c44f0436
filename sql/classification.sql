-- Classification. Each name in `candidate` has a witness: a member `x` for a class, a linked pair
-- `x`, `y` for a property. The names that follow for the witness subsume the candidate.

-- name: names
-- The named classes and properties, with the vocabulary and the datatypes left out.
WITH class (name) AS (
    SELECT entity FROM declaration WHERE entity_type IN ($class_types)
    UNION SELECT class FROM class_assertion
    UNION SELECT member FROM list_member WHERE list IN (
        SELECT members FROM axiom_members
        JOIN declaration ON entity = axiom AND entity_type = $disjoint_classes)
    UNION $class_uses
), property (name) AS (
    SELECT entity FROM declaration WHERE entity_type IN ($property_types)
    UNION $property_uses
), named AS (
    SELECT true AS is_class, name FROM class
    WHERE name NOT IN (SELECT entity FROM declaration WHERE entity_type = $datatype)
    UNION ALL
    SELECT false, name FROM property
    WHERE name NOT IN (SELECT entity FROM declaration WHERE entity_type = $annotation)
)
SELECT is_class, name FROM term JOIN named ON id = name
WHERE ntriples LIKE '<%' AND $is_custom
UNION ALL SELECT true, $thing;

-- name: found
-- The names derived for each candidate's witness. Facts from `$mark` on rest on assumptions.
SELECT owner, fact, class AS super
FROM class_assertion JOIN $candidate ON individual = x AND is_class
WHERE fact >= $mark AND class IN (SELECT name FROM $entity WHERE is_class)
UNION ALL
SELECT owner, fact, property
FROM object_property_assertion JOIN $candidate ON subject = x AND object = y AND NOT is_class
WHERE fact >= $mark AND property IN (SELECT name FROM $entity WHERE NOT is_class);

-- name: owned
-- The candidate whose witness a new fact mentions: -1 if it mentions none, -2 if several.
SELECT fact, CASE WHEN low IS NULL THEN -1 WHEN low = high THEN low ELSE -2 END AS owner
FROM ($facts) AS fact;

-- name: leaked
-- The facts that may rest on another candidate's assumption. A fact is free of that only if all new
-- facts in its proof have the same owner.
WITH RECURSIVE step AS MATERIALIZED (
    SELECT premise, fact FROM history WHERE fact >= $mark AND premise >= $mark
), leaked AS (
    (SELECT fact FROM $owned WHERE owner < 0
     UNION
     SELECT step.fact FROM step
     JOIN $owned AS before ON before.fact = step.premise
     JOIN $owned AS after ON after.fact = step.fact
     WHERE before.owner <> after.owner)
    UNION
    SELECT step.fact FROM leaked JOIN step ON step.premise = leaked.fact
)
SELECT fact FROM leaked;

-- name: clashes
-- The owners of the new violations, and whether each violation may come from a leak.
SELECT DISTINCT owner, fact IN (SELECT fact FROM $leaked)
FROM $owned WHERE fact % $tables = $violation AND owner <> -2;

-- name: unsettled
SELECT DISTINCT owner FROM $found SEMI JOIN $leaked USING (fact);

-- name: valueless
-- Properties whose ranges are datatypes that share no value.
SELECT owner FROM class_assertion JOIN $candidate ON individual = y
JOIN (VALUES $spaces) AS space (class, cells) USING (class)
WHERE fact >= $mark AND fact NOT IN (SELECT fact FROM $leaked)
GROUP BY owner HAVING bit_and(cells) = 0;

-- name: keep_found
INSERT INTO $subsumption
SELECT is_class, name, super FROM $found JOIN $candidate USING (owner) WHERE $settled;

-- name: keep_empty
INSERT INTO $subsumption
SELECT is_class, name, CASE WHEN is_class THEN $nothing ELSE $no_property END
FROM $candidate WHERE $empty;

-- name: hierarchy
-- A link is equivalent, direct or indirect. Each name is equivalent to itself.
WITH link AS MATERIALIZED (
    SELECT up.is_class, up.sub, up.super, down.sub IS NULL AS is_strict
    FROM $subsumption AS up LEFT JOIN $subsumption AS down
        ON down.is_class = up.is_class AND down.sub = up.super AND down.super = up.sub
), indirect AS (
    SELECT DISTINCT lower.is_class, lower.sub, upper.super, true AS is_indirect
    FROM link AS lower JOIN link AS upper ON upper.is_class = lower.is_class AND upper.sub = lower.super
    WHERE lower.is_strict AND upper.is_strict
)
SELECT is_class, sub, super,
       CASE WHEN NOT is_strict THEN 'equivalent' WHEN is_indirect THEN 'indirect' ELSE 'direct' END
           AS link
FROM link LEFT JOIN indirect USING (is_class, sub, super);

-- name: annotated
-- Further rows of `hierarchy`: the class assertions that rest on annotations, which the rules derive
-- and `direct_types` must leave out.
SELECT CAST(NULL AS BOOLEAN) AS is_class, individual AS sub, class AS super, 'annotated' AS link FROM (
    SELECT individual, class FROM $suspended
    WHERE class IN (SELECT name FROM $entity WHERE is_class)
    EXCEPT SELECT individual, class FROM class_assertion
) AS gone;

-- name: names_differ
WITH now AS ($names), before AS (SELECT DISTINCT is_class, sub FROM hierarchy WHERE link <> 'annotated')
SELECT count(*) FROM (
    (SELECT * FROM now EXCEPT SELECT * FROM before) UNION ALL (SELECT * FROM before EXCEPT SELECT * FROM now)
) AS difference;

-- name: reaches_data
-- Whether assertions can affect the hierarchy. Only `owl:hasValue` can connect a witness to the
-- store's individuals: directly, or by a literal value of an inverse-functional property.
SELECT count(*) FROM has_value
WHERE $is_resource OR EXISTS (SELECT 1 FROM property_characteristic WHERE trait = $inverse_functional);

-- name: direct_links
SELECT sub AS subject, super AS object FROM hierarchy WHERE link = 'direct' AND is_class = $is_class;

-- name: direct_types
WITH asserted AS (
    SELECT individual, class FROM class_assertion
    ANTI JOIN (SELECT sub AS individual, super AS class FROM hierarchy WHERE link = 'annotated')
        AS annotated USING (individual, class)
), typed AS (
    SELECT individual, class FROM asserted
    WHERE $is_resource AND class IN (SELECT sub FROM hierarchy WHERE is_class)
    UNION
    SELECT individual, super FROM asserted
    JOIN hierarchy ON is_class AND sub = $thing AND link = 'equivalent'
    WHERE $is_resource AND class IN ($thing, $named_individual)
)
SELECT individual AS subject, class AS object FROM typed
EXCEPT
SELECT individual, super FROM typed JOIN hierarchy ON is_class AND sub = class AND link = 'direct';

-- name: equivalent_names
SELECT DISTINCT sub AS subject, super AS object FROM hierarchy WHERE link = 'equivalent' AND sub <> super;

-- name: view
SELECT s.text AS $first, o.text AS $second FROM ($pairs) AS pair
JOIN decoded_term AS s ON s.id = pair.subject
JOIN decoded_term AS o ON o.id = pair.object;
