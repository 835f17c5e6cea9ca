"""A sign of life from a chapter's own long loops."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item]) -> Iterable[Item]:
    """Give the items in turn, under a bar that appears after a second and then tidies itself."""
    return tqdm(items, delay=1, leave=False, position=0, unit=" done")
