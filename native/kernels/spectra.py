"""The range-frequency map. A transform's `size` has no prime factor above 11."""

from scipy import fft

from native.arrays import Array
from native.steps import power
from native.twin import twin


@twin("c[time cells] f[time] int int int -> c[cells bins] c[cells bins] f[cells bins]")
def sidebands(
    cells: Array, taper: Array, size: int, first: int, bins: int
) -> tuple[Array, Array, Array]:
    """From bin `first` on: the spectrum at +f, its conjugate at -f, and their mean power."""
    upper, lower = _sidebands(cells, taper, size, first, bins)
    return upper, lower, (power(upper) + power(lower)) / 2


def _sidebands(cells: Array, taper: Array, size: int, first: int, bins: int) -> tuple[Array, Array]:
    spectrum = fft.fft((cells * taper[:, None]).T, size)
    return spectrum[:, first : first + bins], spectrum[:, -first : -first - bins : -1].conj()
