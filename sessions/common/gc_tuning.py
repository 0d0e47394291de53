"""Keeps Python's cycle collector from searching the libraries again and again.

Left alone it takes a fifth of the time that a process needs to load them and to exit.
"""

import atexit
import gc

_USUAL = gc.get_threshold()
_OBJECTS_BETWEEN_SEARCHES = 30_000


def collect_seldom() -> None:
    """For the start of a process of our own. A library must not do this to its caller."""
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    atexit.register(gc.freeze)


def collect_briefly() -> None:
    """For a process that has loaded, and must now keep time: it searches only what is new."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
