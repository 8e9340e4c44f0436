"""What a writer keeps in memory between transactions, as long as nobody else has written."""

from rscale_py.compiler.statistics import Statistics, combined
from rscale_py.engine.facts import gather_statistics
from rscale_py.engine.small.plans import Plans
from rscale_py.model.tables import ALL_TABLES, TABLES, Table
from rscale_py.ontology.user_rules.reading import UserRules
from rscale_py.storage import log
from rscale_py.storage.cached_terms import TermCache
from rscale_py.storage.session import Session
from rscale_py.store import user_rules


class Cache:
    """Each part is worked out on first use, at the start of a transaction."""

    def __init__(self, mark: log.Mark | None) -> None:
        self.mark = mark
        """The transaction after which all this holds."""
        self.plans: Plans | None = None
        self.terms = TermCache()
        self.dictionary_size = 0
        """When it was last counted."""
        self._user_rules: UserRules | None = None
        self._statistics: Statistics | None = None
        self._first_uncounted = 0
        self._uncounted: set[Table] = set()
        """Small changes keep no statistics. They have added to these tables, from that id on."""

    def user_rules(self, session: Session) -> UserRules:
        if self._user_rules is None:
            self._user_rules = user_rules.in_force(session) if self.mark else UserRules()
        return self._user_rules

    def statistics(self, session: Session, last: log.Entry) -> Statistics:
        if self._statistics is None:
            tables = ALL_TABLES if last.next_fact else ()
            self._statistics = gather_statistics(session, {table: table.name for table in tables})
        else:
            new = {t: f"{t} WHERE fact >= {self._first_uncounted}" for t in self._uncounted}
            self._statistics = combined(self._statistics, gather_statistics(session, new))
        self._first_uncounted, self._uncounted = last.next_fact * TABLES, set()
        return self._statistics

    def renew(self, entry: log.Entry, statistics: Statistics, rules: UserRules) -> None:
        """After a bulk transaction, which may have changed anything."""
        self.mark, self.plans, self._user_rules = entry.mark, None, rules
        self._statistics, self._first_uncounted = statistics, entry.next_fact * TABLES

    def follow(self, entry: log.Entry, grown: set[Table], *, has_promoted: bool) -> None:
        """After a small transaction, which has kept the plans and the terms current itself."""
        self.mark = entry.mark
        self._uncounted |= grown
        if has_promoted:  # old facts have changed their rule
            self._statistics = None
