import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    group = parser.getgroup("hardware in the loop (tests/hil)")
    group.addoption("--radar", help="a radar to test in place of the device models")
    group.addoption("--radar-config", help="its configuration file")
    group.addoption("--person-m", type=float, help="the range at which a person or actuator shows")
    group.addoption("--person-per-min", type=float, help="their breathing rate")
    parser.addoption("--recordings", help="a folder of real recordings with a truth.json")
