"""${message}"""

from alembic import op

revision = "${up_revision}"
down_revision = "${down_revision}"


def upgrade() -> None:
    """Make the same change in rscale_py/storage/metadata.py, and run `make references`."""
    op.execute("")
