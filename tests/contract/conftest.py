import pytest

import askde


@pytest.fixture(params=askde.list_algorithms())
def name(request):
    """Every listed algorithm: being listed is all it takes to be held to the contract."""
    return request.param
