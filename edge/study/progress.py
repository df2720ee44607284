"""A progress bar on standard error, shown only on a terminal and only for long work."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from hw import Block


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yields the function that advances the bar."""
    layout = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
    with tqdm(
        desc=label, total=total, delay=1, leave=False, disable=None, bar_format=layout
    ) as bar:
        yield lambda amount: bar.update(min(amount, total - bar.n))


def with_progress(label: str, blocks: Iterable[Block], frames: float) -> Iterator[Block]:
    """`blocks`, which hold about this many frames."""
    with progress(label, frames) as advance:
        for block in blocks:
            yield block
            advance(len(block.time_s))
