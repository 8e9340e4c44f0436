"""An OWL 2 RL reasoner that lives in a SQL database."""
