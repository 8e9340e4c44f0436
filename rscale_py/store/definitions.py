"""Protects shared expressions from deletion.

Equal expressions are stored as one node, so deleting one axiom must not take the triples that
define that node (its parts) from another axiom.
"""

from collections import defaultdict
from collections.abc import Collection, Set

from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.reachability import reachable
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage.dictionary import among
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.structures import IS_DEFINITION
from rscale_py.storage.triples import as_triples


def spare_shared(facts: Facts, edit: Scratch, never: Set[int], replaced: Collection[int]) -> int:
    """Remove from the table `withdrawn` the parts of nodes still in use, and return how many.

    A source keeps its own statements of the parts of each node that it still uses. If it uses a
    node by its label alone, the last statements of the parts stay, whichever source made them.

    The facts in `never` are not spared. Nor does a `replaced` source keep a SWRL variable that it
    no longer declares, since it may now use that IRI for an individual.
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
    uses = [
        (node, user)
        for node, user in session.rows(select)
        if kind_of(node) != Kind.IRI or user not in replaced
    ]
    stated_elsewhere = set(
        session.column(edit.script("statements:staying", facts=edit["withdrawn"]))
    )

    def kept_by(node: int, user: int) -> list[tuple[int, int, int]]:
        own = [definition for definition in parts[node] if definition[1] == user]
        return own or [d for d in parts[node] if d[0] not in stated_elsewhere]

    uses = reachable(uses, lambda use: ((part, source) for _, source, part in kept_by(*use)))
    spared = {(fact, source) for use in uses for fact, source, _ in kept_by(*use)}
    edit.upload("spared", "fact BIGINT, source INTEGER", spared)
    return session.execute(edit.script("statements:spare"))
