import pytest

from native import compiled


@pytest.fixture(autouse=True, scope="module", params=["wide", "narrow"])
def lanes(request):
    """Run each test on both builds of the kernels; off x86-64 they are the same."""
    compiled.extension().lib.ls_cpu_allow_wide(request.param == "wide")
    yield
    compiled.extension().lib.ls_cpu_allow_wide(True)
