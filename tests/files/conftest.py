import pytest

from intgarch_bayes.files import read_prices


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file."""

    def load(data, **options):
        (tmp_path / "prices").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_prices(tmp_path / "prices", **options)

    return load
