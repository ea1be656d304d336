"""A SyntaxGym test suite: items, their conditions and regions, and predictions about them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pcfg_tui.engine import InputError, unknown_name
from pcfg_tui.formats.json_fields import field_of
from pcfg_tui.formats.sentences.grid import tidy
from pcfg_tui.formats.sentences.json_records import parsed
from pcfg_tui.formats.sentences.predictions import Prediction, parse_prediction
from pcfg_tui.formats.sentences.study import Cells, Study, counted
from pcfg_tui.formats.text import Decoded, normalize

T = TypeVar("T")

COLUMNS = ("item", "condition", "region", "region_name", "content")
_KEYS = ("items", "conditions", "condition_name", "regions")


def is_syntaxgym(text: str) -> bool:
    return bool(re.match(r"\s*\{", text)) and all(f'"{key}"' in text for key in _KEYS)


def read_syntaxgym(decoded: Decoded) -> Study:
    """Return a sentence for each item and condition, with a row for each region that has text."""
    suite = parsed(decoded.text, decoded.source, 1)
    with _place(decoded.source):
        meta, names = (field_of(suite, key, dict) or {} for key in ("meta", "region_meta"))
        if (metric := meta.get("metric", "sum")) != "sum":
            raise InputError(f"the metric is {metric!r}, and only 'sum' is supported")
        name, items = field_of(meta, "name", str), _required(suite, "items", list)
        formulas = field_of(suite, "predictions", list) or []
    predictions = []
    for number, entry in enumerate(formulas, 1):
        with _place(decoded.source, f"prediction {number}"):
            formula = entry if isinstance(entry, str) else _required(entry, "formula", str)
            predictions.append(parse_prediction(normalize(formula)))
    rows: list[list[Cells]] = []
    places: list[int] = []
    for place, item in enumerate(items, 1):
        with _place(decoded.source, f"item {place}"):
            conditions = _conditions(item)
            _check_regions(predictions, conditions, names)
        number = item.get("item_number", place)
        for condition, regions in conditions.items():
            filled = sorted((n, text) for n, text in regions.items() if text)
            cells = ((number, condition, n, names.get(str(n), ""), text) for n, text in filled)
            rows.append([tuple(map(str, row)) for row in cells])
            places.append(place)
    counts = f"{counted(len(items), 'item')} and {counted(len(predictions), 'prediction')}"
    return Study(
        [" ".join(row[-1] for row in own) for own in rows],
        (f"{decoded.source}: a SyntaxGym suite, with {counts}",),
        COLUMNS,
        rows,
        len(COLUMNS) - 1,
        by_word=True,
        naming=(0, 1),
        lines=places,
        name=name or "",
        predictions=tuple(predictions),
    )


@contextmanager
def _place(source: str, part: str = "") -> Iterator[None]:
    """Name the file, and the part of it, in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{part}: {error.cause}" if part else error.cause, source) from None


def _required(fields: object, key: str, kind: type[T]) -> T:
    if (value := field_of(fields, key, kind)) is None:
        raise InputError(f"{key!r} is missing")
    return value


def _conditions(item: object) -> dict[str, dict[int, str]]:
    """Return the text of each region of each condition."""
    found: dict[str, dict[int, str]] = {}
    for condition in _required(item, "conditions", list):
        if (name := normalize(_required(condition, "condition_name", str)).strip()) in found:
            raise InputError(f"the condition {name!r} is there twice")
        found[name] = regions = {}
        for region in _required(condition, "regions", list):
            if (number := _required(region, "region_number", int)) in regions:
                raise InputError(f"the condition {name!r} has region {number} twice")
            regions[number] = tidy(normalize(field_of(region, "content", str) or ""))
        if not any(regions.values()):
            raise InputError(f"the condition {name!r} has no text")
    return found


def _check_regions(
    predictions: list[Prediction], conditions: dict[str, dict[int, str]], declared: dict[str, Any]
) -> None:
    for place, prediction in enumerate(predictions, 1):
        for name, number in prediction.regions:
            if name not in conditions:
                raise InputError(
                    f"prediction {place}: {unknown_name('condition', name, conditions)}"
                )
            if (
                number is not None
                and number not in conditions[name]
                and str(number) not in declared
            ):
                raise InputError(f"prediction {place}: {name!r} has no region {number}")
