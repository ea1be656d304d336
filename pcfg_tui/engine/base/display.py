"""The hook by which a notebook draws tables and trees. The code that knows formats fills it."""

from __future__ import annotations

from functools import singledispatch


@singledispatch
def rich_forms(thing: object) -> dict[str, str]:
    """The thing's forms by media type."""
    return {}


def shown_in_notebook(thing: object, include: object = None, exclude: object = None) -> object:
    return rich_forms(thing)
