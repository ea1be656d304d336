"""Substates whose names are bundles of features, in NLTK's notation: `NP[NUM=pl]`, `VP/NP`.

A bundle maps features to values. A value is an atom, a variable such as `?n`, or a bundle. The
label before the brackets is the feature `LABEL`, and what follows a slash is the feature `SLASH`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.limits import FEATURE_DEPTH

Bundle: TypeAlias = "dict[str, str | Bundle]"
FeaturePath: TypeAlias = tuple[str, ...]

LABEL, SLASH = "*", "/"
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_NESTED = ""
for _ in range(FEATURE_DEPTH.most + 1):
    _NESTED = rf"\[(?:{_QUOTED}|[^\[\]]{_NESTED and '|' + _NESTED})*+\]"
_FEATURES = rf"(?!\[\s*+[-+]?[.,]?[0-9]){_NESTED}"
CATEGORY = (
    rf"""(?:(?!-+>)[^\s\[\]/|'"#→])(?:(?!-+>)[^\s\[\]/|"→])*+(?={_FEATURES}|/)(?:{_FEATURES})?"""
    rf"(?:\s*+/\s*+\??(?:(?!-+>)[\w-])*+(?:{_FEATURES})?)*+"
)
"""A regular expression for a label with features or a slash, which may have spaces inside."""

_OWN_LABEL = re.compile(r".[^\[/]*+", re.DOTALL)
_INNER_LABEL = re.compile(r"\s*+(\??[\w-]++)")
_FEATURE = re.compile(r"""\s*+([+-]?)([^\s()<>"'=\[\],+-][^\s()<>"'=\[\],]*+(?<!-))\s*+""")
_ATOM = re.compile(rf"\s*+(?:({_QUOTED})|(\?\w++|-?\w[\w-]*+)(?!\s*+/|\[))")
_UNSUPPORTED = {
    "<": "a logical expression; semantics is not supported",
    "(": "a sequence or a shared structure; use atoms, bundles and variables",
    "{": "a set; use atoms, bundles and variables",
}


def category_label(name: str) -> str:
    """Return a name without its features: `VP` for `VP[NUM=sg]/NP`."""
    found = _OWN_LABEL.match(name)
    return found[0] if found else name


def is_variable(value: object) -> bool:
    return isinstance(value, str) and value.startswith("?")


@lru_cache(maxsize=65_536)
def read_bundle(name: str) -> Bundle:
    """Read a category. The result is shared, so it must not be changed.

    Raise `InputError`, with the column in `name`, if it is malformed or not supported.
    """
    reader, label = _Reader(name), category_label(name)
    if re.match(r"\[|\?\w", label):
        raise reader.error("a category begins with a label, as in NP[NUM=?n]")
    reader.at = len(label)
    bundle = reader.bundle({LABEL: label}, 1)
    if name[reader.at :].strip():
        raise reader.error("expected a space after the features")
    return bundle


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def error(self, cause: str) -> InputError:
        return InputError(cause, column=self.at + 1)

    def take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        if found := re.compile(pattern).match(self.text, self.at):
            self.at = found.end()
        return found

    def bundle(self, bundle: Bundle, depth: int) -> Bundle:
        """Add the features in brackets and after a slash, if they come next."""
        FEATURE_DEPTH.check(depth)
        if self.take(r"\["):
            while not self.take(r"\s*+\]"):
                self._feature(bundle, depth)
                if not self.take(r"\s*+(?:,|(?=\]))"):
                    raise self.error("expected ',' or ']' after a feature")
        if self.take(r"\s*+/"):
            bundle[SLASH] = self._inner("a category after the slash", depth)
        return bundle

    def _inner(self, what: str, depth: int) -> Bundle:
        label = self.take(_INNER_LABEL)
        if not label and not self.take(r"\s*+(?=\[)"):
            raise self.error(f"expected {what}")
        return self.bundle({LABEL: label[1]} if label else {}, depth + 1)

    def _feature(self, bundle: Bundle, depth: int) -> None:
        if not (found := self.take(_FEATURE)) or found[2] in (LABEL, SLASH):
            raise self.error("expected a feature such as NUM=sg or +AUX, or a closing ]")
        sign, name = found.groups()
        if name in bundle:
            raise self.error(f"the feature {name} is given twice")
        if self.take("(?=->)"):
            raise self.error(f"{name} points to a shared structure; use a variable, such as ?x")
        if not sign and not self.take(r"=\s*+"):
            raise self.error(f"the feature {name} has no value; write {name}=VALUE or +{name}")
        bundle[name] = sign or self._value(name, depth)

    def _value(self, name: str, depth: int) -> str | Bundle:
        if what := _UNSUPPORTED.get(self.text[self.at : self.at + 1]):
            raise self.error(f"the value of {name} is {what}")
        if not (atom := self.take(_ATOM)):
            return self._inner(f"a value of {name}", depth)
        if atom[2]:
            return {"True": "+", "False": "-"}.get(atom[2], atom[2])
        text = atom[1][1:-1]
        if text.isidentifier() and text not in ("True", "False", "None"):
            return text
        # A symbol's name has no space or parenthesis, so that trees can be read back.
        return "'" + re.sub(r"[\s'()]", lambda mark: f"\\u{ord(mark[0]):04x}", text) + "'"


def spell_feature(name: str, value: str | Bundle) -> str:
    if isinstance(value, dict):
        return f"{name}={spell_bundle(value)}"
    return value + name if value in ("+", "-") else f"{name}={value}"


def spell_bundle(bundle: Bundle) -> str:
    """Write a bundle without spaces. Empty brackets are kept, except beside a slash."""
    own = ",".join(spell_feature(*pair) for pair in bundle.items() if pair[0] not in (LABEL, SLASH))
    label, slash = str(bundle.get(LABEL, "")), bundle.get(SLASH)
    if not isinstance(slash, dict):
        return f"{label}[{own}]"
    after = spell_bundle(slash).removesuffix("[]") or "[]"
    return f"{label}[{own}]/{after}" if own or not label else f"{label}/{after}"


def feature_values(bundle: Bundle, above: FeaturePath = ()) -> Iterator[tuple[FeaturePath, str]]:
    """Yield each atom and variable, with the features that lead to it."""
    for name, value in bundle.items():
        if isinstance(value, dict):
            yield from feature_values(value, (*above, name))
        else:
            yield (*above, name), value


def covers(partial: str | Bundle, whole: str | Bundle | None) -> bool:
    """Return whether `whole` has every feature value of `partial`. Slashes must match too."""
    if isinstance(partial, str):
        return partial == whole or is_variable(partial)
    if not isinstance(whole, dict) or (SLASH in partial) != (SLASH in whole):
        return False
    return all(covers(value, whole.get(name)) for name, value in partial.items())
