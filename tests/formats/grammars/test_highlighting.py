import pytest

from pcfg_tui.formats.grammars import highlight


@pytest.mark.parametrize(
    ("dialect", "line", "expected"),
    [
        ("pcfg", "  # note", "comment"),
        (
            "pcfg",
            "s -> a 'b' [1] | 'c # x",
            "lhs operator symbol word weight operator error comment",
        ),
        (
            "pcfg",
            "| a when j>1 and w = x",
            "operator symbol keyword symbol operator weight keyword symbol operator symbol",
        ),
        ("pcfg", "%variable w a 0.3", "keyword symbol symbol weight"),
        ("eisner", "1\ts\ta # x", "weight lhs symbol comment"),
        ("johnson", '1 2 s --> "a" (* x *)', "weight weight lhs operator word comment"),
        ("earleyx", "s->[a _bc] : 1", "lhs operator symbol word weight"),
        ("csv", 's,",",0.5', "lhs symbol weight"),
    ],
)
def test_kinds(dialect, line, expected):
    assert [kind for _, _, kind in highlight(line, dialect)] == expected.split()
