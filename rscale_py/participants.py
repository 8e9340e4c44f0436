"""The features that follow each transaction, in the order in which their hooks are called."""

from rscale_py.services.classification.participant import KeptClassification
from rscale_py.services.focus.participant import Focusing
from rscale_py.services.substores.participant import WithdrawalLog
from rscale_py.services.watches.participant import Watches

PARTICIPANTS = (Focusing, KeptClassification, Watches, WithdrawalLog)
