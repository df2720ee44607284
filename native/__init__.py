"""C kernels behind checked wrappers, each with a NumPy reference. Internal to lifesign."""

from native.backend import backend_name, use_references
from native.kernels import (
    MAX_LAG,
    MAX_PASSES,
    find_shifts,
    fir_decimate,
    fit_rows,
    level_passes,
    rnmf,
    shift_frames,
    sosfilt,
    viterbi,
    vmd,
)

__all__ = [
    "MAX_LAG",
    "MAX_PASSES",
    "backend_name",
    "find_shifts",
    "fir_decimate",
    "fit_rows",
    "level_passes",
    "rnmf",
    "shift_frames",
    "sosfilt",
    "use_references",
    "viterbi",
    "vmd",
]
