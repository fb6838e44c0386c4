import pytest

import driftline


@pytest.fixture(scope="module")
def paper(request):
    """The short run of the paper that the test module names."""
    return driftline.reproduce(request.module.PAPER).papers[0]
