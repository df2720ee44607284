"""The range-frequency map. A transform's `size` has no prime factor above 11."""

from scipy import fft

from native.arrays import Complex, Real
from native.steps import power
from native.twin import twin


@twin("c[time cells] f[time] int int int -> c[cells bins] c[cells bins] f[cells bins]")
def sidebands(
    cells: Complex, taper: Real, size: int, first: int, bins: int
) -> tuple[Complex, Complex, Real]:
    """From bin `first` on: the spectrum at +f, its conjugate at -f, and their mean power."""
    upper, lower = _sidebands(cells, taper, size, first, bins)
    return upper, lower, (power(upper) + power(lower)) / 2


def _sidebands(
    cells: Complex, taper: Real, size: int, first: int, bins: int
) -> tuple[Complex, Complex]:
    spectrum = fft.fft((cells * taper[:, None]).T, size)
    return spectrum[:, first : first + bins], spectrum[:, -first : -first - bins : -1].conj()
