import pytest

import tailreg as tr


@pytest.fixture
def read(tmp_path):
    """tr.read on a file with this content."""

    def read_content(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tr.read(path, **options)

    return read_content
