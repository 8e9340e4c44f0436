"""Equal expressions are one node. Deleting one axiom must not take its parts from another."""

from collections import defaultdict
from collections.abc import Collection, Set

from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage.dictionary import among
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.structures import IS_DEFINITION
from rscale_py.storage.triples import as_triples


def spare_shared(facts: Facts, edit: Scratch, never: Set[int], replaced: Collection[int]) -> int:
    """Take out of `withdrawn` what spells out a node that a remaining statement mentions.

    A source keeps the parts of the nodes that it still uses. A source may also use a node by its
    label alone: then the last statements of its parts stay, whoever made them. The facts in
    `never` are not spared. Nor does a `replaced` source keep a variable that it no longer declares,
    since it may now use that IRI for an individual.
    """
    session = facts.session
    triples = as_triples(
        table for table in facts.tables_of(edit["withdrawn"]) if table in AXIOM_TABLES
    )
    select = edit.script(
        "statements:withdrawn_definitions", triples=triples, is_definition=IS_DEFINITION
    )
    parts = defaultdict(list)
    for fact, source, node, part in session.rows(select):
        if fact not in never:
            parts[node].append((fact, source, part))
    if not parts:
        return 0
    places = {f"as_{place}": among(place, parts) for place in ("subject", "value")}
    edit.fill("mention", edit.script("statements:mentions", is_definition=IS_DEFINITION, **places))
    staying = edit.script("statements:staying", facts=edit["mention"])
    select = edit.script("statements:remaining_users", staying=staying)
    waiting = [
        (node, user)
        for node, user in session.rows(select)
        if kind_of(node) != Kind.IRI or user not in replaced
    ]
    stated_elsewhere = set(
        session.column(edit.script("statements:staying", facts=edit["withdrawn"]))
    )
    spared, seen = set(), set()
    while waiting:
        if (use := waiting.pop()) in seen:
            continue
        seen.add(use)
        node, user = use
        own = [definition for definition in parts[node] if definition[1] == user]
        for fact, source, part in own or [d for d in parts[node] if d[0] not in stated_elsewhere]:
            spared.add((fact, source))
            waiting.append((part, source))
    edit.upload("spared", "fact BIGINT, source INTEGER", spared)
    return session.execute(edit.script("statements:spare"))
