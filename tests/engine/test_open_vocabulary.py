import math
import random
from collections import Counter
from itertools import product

import pytest

from pcfg_tui.engine import lookup
from pcfg_tui.engine.grammar.character_model import CharacterModel
from pcfg_tui.engine.grammar.tokens import spelling_probability
from pcfg_tui.formats.grammars import parse_grammar


def grammar(**tags):
    lines = [f"{t} -> " + " | ".join(f'"{w}"' for w in words.split()) for t, words in tags.items()]
    return parse_grammar("\n".join(["%unknown open", "S -> " + " | ".join(tags), *lines])).require()


def strings(alphabet, longest):
    return ("".join(s) for size in range(1, longest + 1) for s in product(alphabet, repeat=size))


def sums_by_class(rules, candidates):
    sums = Counter()
    for text in candidates:
        if text not in rules.words and (name := lookup(text, rules)):
            sums[name] += spelling_probability(text, name, rules)
    return sums


def test_each_class_sums_to_nearly_one_over_its_strings():
    short = random.Random(0).sample(sorted(strings("ab", 4)), 22)
    classes = "<unk-low> <unk-low-a> <unk-low-aba> <unk-low-bb> <unk-+b=N> <unk-a+bb=V>"
    rules = grammar(N=" ".join(short[:14]), V=" ".join(short[14:]), X=classes)
    sums = sums_by_class(rules, strings("ab", 14))
    assert set(sums) == set(classes.split())
    for name, total in sums.items():  # The rest is in longer words and other characters.
        assert 0.9 < total <= 1 + 1e-9, name
    assert sums["<unk-+b=N>"] == pytest.approx(1)


def test_a_class_keeps_its_mass_within_its_shape():
    words = "a aa aaa A Aa Aaa AA Aaaa a-a aa-a a-aa 1 11 a1 1a"
    classes = "<unk> <unk-low> <unk-cap> <unk-cap-aa> <unk-lowdash> <unk-title=N> <unk-number>"
    sums = sums_by_class(grammar(N=words, X=classes), strings("aA-1", 8))
    assert set(sums) == set(classes.split())
    assert all(0.1 < total <= 1 + 1e-9 for total in sums.values()), sums


def test_the_character_model_is_kneser_ney_read_backwards():
    model = CharacterModel(["ab"], {"a": 1, "b": 1}, bool)

    def chance(seen, levels):
        found = (0.25 + 0.75 * 3 / 0x110000) / 3  # The alphabet is a, b and the edge.
        found = (0.25 + 0.75 * 3 * found) / 3
        for _ in range(levels):
            found = 0.25 * seen + 0.75 * found
        return found

    right, edge = chance(True, 3), chance(False, 3)
    assert model.word("ab") == pytest.approx(right**3 / (1 - edge))


FORMS = grammar(
    NNS="senators dogs",
    VB="zorp bake stop run",
    NN="run",
    NNP="Paris",
    X="<unk> <unk-low> <unk-cap> <unk-low-ed> <unk-title=NNS> <unk-+ed=VB> <unk-e+ed=VB>"
    " <unk-p+pped=VB> <unk-lower=NNP> <unk-+s=NN/VB> ’s -LRB-",
)


@pytest.mark.parametrize(
    ("token", "word", "chance"),
    [
        ("Senators", "<unk-title=NNS>", 1 / 2),
        ("zorped", "<unk-+ed=VB>", 1 / 3),
        ("baked", "<unk-e+ed=VB>", 1),
        ("stopped", "<unk-p+pped=VB>", 1 / 2),
        ("paris", "<unk-lower=NNP>", 1),
        ("runs", "<unk-+s=NN/VB>", 1),
        ("'s", "’s", 1),
        ("(", "-LRB-", 1),
        ("<unk-low>", "<unk-low>", 1),
    ],
)
def test_a_form_costs_the_choice_of_its_word_and_a_mark_is_free(token, word, chance):
    assert lookup(token, FORMS) == lookup(token, FORMS, first=True) == word
    assert spelling_probability(token, word, FORMS) == pytest.approx(chance)


def test_a_first_word_is_not_read_in_lower_case():
    assert lookup("Zorp", FORMS, first=True) == "<unk-cap>"
    assert lookup("dogsed", FORMS) == "<unk-low-ed>"


@pytest.mark.parametrize("token", ["x" * 5000, "猫", "\U0010ffff", "a\nb", "<unk-low-x>", "٣"])
def test_any_string_has_a_probability(token):
    assert 0 < spelling_probability(token, lookup(token, FORMS), FORMS) < 0.01


def test_weights_move_no_string_to_another_class():
    flat = FORMS.with_weights([0.0] * len(FORMS.rules))
    for token in "Senators", "blick":
        word = lookup(token, FORMS)
        assert lookup(token, flat) == word
        assert spelling_probability(token, word, flat) == spelling_probability(token, word, FORMS)


def test_tags_are_labels_without_substates_or_helpers():
    text = """%unknown open\n%latent\nS -> N_0 | N_1 | @any\nN_0 -> "dogs" | "<unk-title=N>"
    N_1 -> "dogs" | "cats"\n@any -> "dogs" | "cats" | "<unk>" """
    rules = parse_grammar(text).require()
    assert lookup("Dogs", rules) == "<unk-title=N>"
    assert math.isclose(spelling_probability("Dogs", "<unk-title=N>", rules), 0.5)
