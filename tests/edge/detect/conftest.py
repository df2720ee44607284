import pytest

from hw.mock import Scene
from tests.helpers import SMALL


@pytest.fixture(params=[SMALL, "x4"], ids=["400 MHz", "7.3 GHz"])
def scene(request):
    return lambda *people, **rest: Scene(radar=request.param, people=people, **rest)
