"""What the chapters use and the package does not: the ledger, self-checks and campaigns."""

from ecolab_book.campaigns import campaign
from ecolab_book.checks import check
from ecolab_book.ledger import Ledger
from ecolab_book.waiting import progress

__all__ = ["Ledger", "campaign", "check", "progress"]
