import pytest
import tamrs


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """`tamrs.read` on a file with this content."""

    def read(content, name="edges.txt", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tamrs.read(path, **options)

    folder = tmp_path_factory.mktemp("files")
    return read
