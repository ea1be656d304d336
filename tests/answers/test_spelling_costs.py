"""Under `%unknown open`, every probability of words pays for the spelling of unknown ones."""

import math

import pytest

import pcfg_tui

TEXT = """%unknown open
S -> N_0 V_0 [0.7] | N_0 V_0 N_0 [0.3]
N_0 -> "dogs" [0.4] | "cats" [0.2] | "ants" [0.1] | "<unk-title=N_0>" [0.1] | "<unk-low>" [0.2]
V_0 -> "bark" [0.9] | "<unk-low>" [0.1]
"""
PLAIN = pcfg_tui.loads(TEXT)
LATENT = pcfg_tui.loads("%latent\n" + TEXT.replace("=N_0", "=N"))
DOGS_BARK = 0.7 * 0.1 * 0.9 / 3
both = pytest.mark.parametrize("grammar", [PLAIN, LATENT], ids=["plain", "latent"])


def chance(grammar, sentence):
    return grammar.score(sentence).column("probability")[0]


@both
@pytest.mark.parametrize("decode", ["derivation", "brackets", "rules"])
def test_trees_pay(grammar, decode):
    tables = [grammar.parse("Dogs bark", k=k, decode=decode) for k in (1, 2)]
    tables.append(grammar.given("Dogs bark").parse(decode=decode))
    for table in tables:
        assert "Dogs" in table.column("tree")[0]
        assert table.column("probability")[0] == pytest.approx(DOGS_BARK)
        if "log_best_derivation" in table.columns:
            assert table.column("log_best_derivation")[0] == pytest.approx(math.log(DOGS_BARK))
    assert tables[-1].column("posterior")[0] == pytest.approx(1)


@both
def test_sentences_and_evidence_pay(grammar):
    assert chance(grammar, "Dogs bark") == pytest.approx(DOGS_BARK)
    assert grammar.given("Dogs bark").log_joint == pytest.approx(math.log(DOGS_BARK))
    assert grammar.why("Dogs bark").column("probability")[0] == pytest.approx(DOGS_BARK)
    for table in grammar.surprisal("Dogs bark"), grammar.timeline("Dogs bark"):
        assert table.column("surprisal")[0] == pytest.approx(math.log2(30))
        assert sum(table.column("surprisal")) == pytest.approx(-math.log2(DOGS_BARK))
    assert grammar.next_words("Dogs").column("probability")[0] == pytest.approx(0.9)


def test_tagged_words_pay():
    assert LATENT.score("Dogs/N bark/V", tagged=True).rows[0][1] == pytest.approx(DOGS_BARK)


def test_a_choice_is_the_sum_of_its_words():
    each = [chance(PLAIN, f"{word} bark") for word in ("zorp", "cat", "Dogs", "Cats", "dogs")]
    assert each[0] < each[1] < 0.7 * 0.2 * 0.9 / 2
    assert math.exp(PLAIN.given("{zorp|cat} bark").log_joint) == pytest.approx(sum(each[:2]))
    choice = PLAIN.given("{zorp|cat|Dogs|Cats|dogs} bark")
    assert math.exp(choice.log_joint) == pytest.approx(sum(each))
    frames = PLAIN.given(frames=[[1, 1, 0], [0, 0, 1]], frame_words=["Dogs", "Cats", "bark"])
    assert math.exp(frames.log_joint) == pytest.approx(2 * DOGS_BARK)


@pytest.mark.parametrize("pattern", ["... {} ...", "... bark {}", "... {} bark ..."])
def test_a_word_with_no_fixed_position_pays_once(pattern):
    word, free = (PLAIN.given(pattern.format(w), n=3) for w in ("Dogs", "<unk-title=N_0>"))
    assert word.log_joint == pytest.approx(free.log_joint - math.log(3))
    assert word.belief("N[1,1,1]") == pytest.approx(free.belief("N[1,1,1]"))
    assert word.chart().column("posterior") == pytest.approx(free.chart().column("posterior"))


def test_matches_is_true_of_any_word_of_the_class():
    assert PLAIN.given("_ bark").probability('matches "Dogs ..."') == pytest.approx(0.1)


@both
def test_a_lattice_pays_but_its_beam_does_not_count_that(grammar, tmp_path):
    (path := tmp_path / "l.txt").write_text("0 1 Dogs\n0 1 zorp\n1 2 bark\n2\n")
    beliefs = grammar.given_lattice(path, beam=0.1)
    unknown = chance(grammar, "zorp bark")
    assert math.exp(beliefs.log_joint) == pytest.approx(DOGS_BARK + unknown)
    assert beliefs.parse(2).column("probability") == pytest.approx([DOGS_BARK, unknown], 1e-6, 0)


def test_training_and_evaluation_pay(tmp_path):
    trained = PLAIN.train(["Dogs bark", "dogs bark"], iterations=1)
    assert [step.log_likelihood for step in trained] == pytest.approx(
        [math.log(DOGS_BARK * 0.7 * 0.4 * 0.9), math.log(0.5 / 3 * 0.5)]
    )
    (path := tmp_path / "t.mrg").write_text("(S (N Dogs) (V bark))")
    assert LATENT.evaluate(path).column("perplexity")[0] == pytest.approx(DOGS_BARK ** (-1 / 3))


def test_other_schemes_charge_nothing():
    grammar = pcfg_tui.loads(TEXT.replace("open", "suffixes"))
    assert chance(grammar, "zorp bark") == pytest.approx(0.7 * 0.2 * 0.9)
