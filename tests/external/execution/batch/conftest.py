import pytest

from tests.external.slurm import running_cluster


@pytest.fixture(scope="package")
def _cluster():
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def slurm(_cluster):
    yield _cluster
    _cluster.clear()
