"""Optional libraries, and what to say when one is missing."""

from importlib.util import find_spec

from hw.errors import InputError

PACKAGED = "usr/lib/lifesign"  # The Debian package puts its modules here.


def require(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        mend = f"in the checkout, run pip install '.[{extra}]'"
        if __file__.startswith(f"/{PACKAGED}/"):
            mend = f"sudo apt install python3-{module}"
        elif __file__.startswith("/opt/lifesign/"):
            mend = f"sudo lifesign install --with {extra}"
        raise InputError(f"{purpose} needs {module}: {mend}")
