"""Keeps the table `hierarchy` current in a store that was asked to keep its classification."""

from rscale_py.storage import settings
from rscale_py.store.participants import OpenTransaction, Participant


class KeptClassification(Participant):
    def after_fixpoint(self, transaction: OpenTransaction) -> None:
        """Renew it after each step, since the next step's WHERE may ask for direct links."""
        if settings.keeps_classification(transaction.session):
            from rscale_py.services.classification import keeping

            facts = transaction.facts
            transaction.request.stopwatch.begin("Classifying")
            keeping.follow(transaction.session, facts.grown | facts.shrunk)
