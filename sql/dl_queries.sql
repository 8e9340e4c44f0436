-- DL queries: the entities of a store, and look-ups about its individuals.

-- name: declared
SELECT entity_type, entity FROM declaration WHERE rule IS NULL;

-- name: told
SELECT sort, id FROM term JOIN $told USING (ntriples);

-- name: other_properties
-- Properties that may occur only in assertions or in lists, which `classification:names` misses.
SELECT DISTINCT property FROM object_property_assertion
UNION SELECT property FROM data_property_assertion
UNION SELECT property FROM negative_property
UNION SELECT member FROM list_member WHERE list IN (
    SELECT chain FROM property_chain
    UNION SELECT properties FROM has_key
    UNION SELECT members FROM axiom_members
    JOIN declaration ON entity = axiom AND entity_type = $disjoint_properties);

-- name: valued
-- The data properties. A property counts as one if a sub-property or super-property does.
WITH valued (property) AS (
    SELECT entity FROM declaration WHERE entity_type = $data_property
    UNION SELECT property FROM negative_property SEMI JOIN negative_value USING (axiom)
    UNION ($used_so))
SELECT property FROM valued
UNION SELECT sub_property FROM sub_property_of JOIN valued ON property = super_property
UNION SELECT super_property FROM sub_property_of JOIN valued ON property = sub_property;

-- name: individuals
WITH individual (id) AS (
    SELECT individual FROM class_assertion WHERE $is_class
    UNION SELECT unnest([subject, object]) FROM object_property_assertion WHERE $is_link
    UNION SELECT subject FROM data_property_assertion WHERE $is_attribute
    UNION SELECT unnest([individual, other]) FROM same_individual
    UNION SELECT unnest([individual, other]) FROM different_individuals
    UNION SELECT individual FROM negative_subject
    UNION SELECT individual FROM negative_object
    UNION SELECT value FROM has_value
    UNION SELECT member FROM list_member WHERE list IN (
        SELECT members FROM distinct_members
        UNION SELECT members FROM axiom_members
        JOIN declaration ON entity = axiom AND entity_type = $all_different)
    EXCEPT SELECT entity FROM declaration WHERE entity_type = $ontology)
SELECT ntriples, id FROM term SEMI JOIN individual USING (id) WHERE $is_named;

-- name: built_ins
-- The datatypes and annotation properties of the vocabulary that the store uses.
WITH stated AS (SELECT predicate, object FROM encoded_triple WHERE rule IS NULL)
SELECT 'AnnotationProperty', ntriples FROM term
WHERE id IN (SELECT predicate FROM stated)
  AND id IN (SELECT entity FROM declaration WHERE entity_type = $annotation)
UNION
SELECT 'Datatype', ntriples FROM term
WHERE id IN (SELECT object FROM stated) AND (id IN ($datatypes) OR starts_with(ntriples, '<$xsd'))
UNION
SELECT 'Datatype', '<' || datatype || '>' FROM decoded_term
WHERE datatype IS NOT NULL AND id IN (
    SELECT literal FROM data_property_assertion UNION SELECT literal FROM has_value
    UNION SELECT literal FROM negative_value UNION SELECT literal FROM list_first);

-- name: synonyms
-- Each individual that has several names, with the one of them that has the least id.
SELECT one.ntriples, two.ntriples FROM (
    SELECT individual, min(other) AS least FROM same_individual
    WHERE $is_named GROUP BY individual
) AS same
JOIN term AS one ON one.id = individual
JOIN term AS two ON two.id = least(individual, least);

-- name: spelled
SELECT ntriples FROM term WHERE id IN (SELECT $column FROM $table WHERE $condition);
