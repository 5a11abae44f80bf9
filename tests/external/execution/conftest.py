import pytest

from askde.external.execution import results
from askde.external.problem.sections import OutputSection


@pytest.fixture
def read(tmp_path):
    """Read outputs, by name or from the sources given, in a file `out` with this content."""

    def read(content, *names, **sources):
        (tmp_path / "out").write_bytes(content.encode() if isinstance(content, str) else content)
        sources = dict.fromkeys(names, OutputSection()) | sources
        return results.read_results(tmp_path, sources, "out")

    return read
