import pytest

from tests.surface import pinned, surface


@pytest.mark.duckdb
def test_the_public_surface_only_grows_and_on_purpose():
    now = surface()
    assert not pinned() - now, "programs rely on these"
    assert not now - pinned(), "make these private, or promise them with: make references"
