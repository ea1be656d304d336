"""All that a release offered still works. Each JSON file here was printed by that release."""

import json

import pytest

from tests.released import surface

RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(surface.HERE.glob("*.json"))]


def promised(part):
    return [pytest.param(*item, id=item[0]) for each in RELEASES for item in each[part].items()]


@pytest.mark.parametrize(("name", "options"), promised("commands"))
def test_a_command_keeps_its_options(name, options):
    today = surface.commands()[name]
    for flag, shape in options.items():
        assert set(today[flag]["choices"]) >= set(shape["choices"]), flag
        assert today[flag] | {"choices": []} == shape | {"choices": []}, flag
    assert not [flag for flag in today.keys() - options.keys() if today[flag]["required"]]


@pytest.mark.parametrize(("name", "arguments"), promised("library"))
def test_a_library_name_keeps_its_arguments(name, arguments):
    today = surface.library()[name]
    assert [argument for argument in today if argument in arguments] == arguments
    for added in (argument for argument in today if argument not in arguments):
        assert added[1] == "KEYWORD_ONLY"
        assert added[2] != "required"


@pytest.mark.parametrize(("line", "rows"), promised("answers"))
def test_a_command_line_keeps_its_columns_and_answers(line, rows):
    for today, row in zip(surface.answer(line), rows, strict=True):
        assert list(today)[: len(row)] == list(row)
        for name, cell in row.items():
            assert today[name] == (pytest.approx(cell, rel=1e-9) if type(cell) is float else cell)


@pytest.mark.parametrize(("name", "fingerprint"), promised("grammars"))
def test_a_bundled_grammar_keeps_its_rules_and_weights(name, fingerprint):
    assert surface.fingerprint(name) == fingerprint
