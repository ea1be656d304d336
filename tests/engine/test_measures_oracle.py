"""The measures word by word: against listed trees, and with recursion against a fixed point."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache

import pytest

from pcfg_tui.engine import Channel, Is, Model, Moment, Not, Rule, Word, reader
from pcfg_tui.formats.grammars import load_grammar, parse_grammar
from tests.agreement import case, for_cases, model_of
from tests.engine.test_prefix_channel import alignments, drawn
from tests.oracle import label_of
from tests.random_grammars import FINITE_KINDS, EvidenceMaker

NEXT = ("next_entropy", "next_word", "next_probability")
ALL = ("syntactic_surprisal", "depth", "opened", *NEXT)


def check(values, at, after, before, following):
    """`after` weighs "p", "depth", "opened" and each (tag,). `before` has each (tag,)'s chance."""
    total = after["p"]
    tags = [(w / total, before[key]) for key, w in after.items() if isinstance(key, tuple) and w]
    expected = {name: after[name] / total for name in ("depth", "opened")}
    expected["syntactic_surprisal"] = sum(p * math.log2(p / q) for p, q in tags)
    if following:
        chances = [w / total for w in following.values() if w]
        expected["next_entropy"] = -sum(p * math.log2(p) for p in chances)
        expected["next_probability"] = max(chances)
        assert following[values.measures["next_word"][at]] / total == pytest.approx(max(chances))
    for name in expected.keys() & values.measures.keys():
        assert values.measures[name][at] == pytest.approx(expected[name], abs=1e-8), name


def spine(outcome, position):
    """The first word and the label of each node above a word, from the lowest up."""
    over = ((j, k, i, n.label) for (i, j, k), n in outcome.nodes.items() if i <= position < i + j)
    return [(i, label) for *_, i, label in sorted(over, key=lambda node: node[:2])[1:]]


def counted(outcome, position, weight):
    above = spine(outcome, position) if position else []
    opened, tag = sum(i == position for i, _ in above), above[0][1] if above else None
    return Counter(
        {"p": weight, "depth": weight * len(above), "opened": weight * opened, (tag,): weight}
    )


@for_cases(FINITE_KINDS)
def test_a_finite_language(kind, seed):
    chosen = case(kind, seed)
    words = EvidenceMaker(chosen, "prefix").target.words
    values = reader(model_of(kind, seed)).read(words, (), ALL)
    weights = [(o, math.exp(o.log_tree + o.log_world)) for o in chosen.oracle.outcomes]
    for at in range(1, len(words) + 1):
        after, before, following = Counter(), Counter(), Counter()
        begun = [(o, w) for o, w in weights if o.words[: at - 1] == words[: at - 1]]
        total = math.fsum(w for _, w in begun)
        for outcome, weight in begun:
            if len(outcome.words) >= at:
                before.update(counted(outcome, at, weight / total))
            if outcome.words[:at] == words[:at]:
                after.update(counted(outcome, at, weight))
                following[(*outcome.words, None)[at]] += weight
        if after["p"] > 1e-250:
            check(values, at, after, before, following)


@for_cases(["finite", "finite-latent", "finite-mixed"])
def test_through_a_channel(kind, seed):
    chosen, model = case(kind, seed), model_of(kind, seed)
    channel, tokens = drawn(chosen, 2)
    names = ALL[: 2 if channel.missed or channel.extra else 3]
    values, words = reader(model, (), channel).read(tokens, (), names), model.rules.words
    anything = tokens[0]._replace(likelihoods=tuple((word, 1.0) for word in words))
    if channel.confusions or channel.swapped:  # Their rows sum to 1 over other tokens.
        exact = replace(channel, swapped=0.0, confusions=())
        tokens = [token._replace(likelihoods=((w, 0.5),)) for token, w in zip(tokens, words)]  # noqa: B905
        channel, values = exact, reader(model, (), exact).read(tokens, (), names)

    def weighed(seen):
        found = Counter()
        for outcome in chosen.oracle.outcomes:
            ways = alignments(channel, words, outcome.words, seen, False)
            for weight, last in ways:
                found.update(
                    counted(outcome, last, weight * math.exp(outcome.log_tree + outcome.log_world))
                )
        return found

    if channel.duration > 1:  # The alignments do not say which frame of a word is its first.
        values.measures.pop("opened", None)
    for at in range(1, len(tokens) + 1):
        if (after := weighed(tokens[:at]))["p"]:
            total = math.exp(values.log_prefixes[at - 1])
            before = {key: w / total for key, w in weighed([*tokens[: at - 1], anything]).items()}
            check(values, at, after, before, None)


@for_cases(["finite-state"])
def test_changing_variables_at_the_latest_word(kind, seed):
    chosen, model = case(kind, seed), model_of(kind, seed)
    words, name = EvidenceMaker(chosen, "prefix").target.words, model.rules.changes[0].variable
    event = Is(Moment(name, 1), frozenset(["x"]))
    holds, fails = reader(model).read(words, [event, Not(event)], ()).covering
    for at in range(1, len(words) + 1):
        found = Counter()
        for o in (o for o in chosen.oracle.outcomes if o.words[:at] == words[:at]):
            found[o.state(Moment(name, at)) == "x"] += math.exp(o.log_tree + o.log_world)
        expected = found[True] / found.total()
        assert (holds[at], fails[at]) == pytest.approx((expected, 1 - expected), abs=1e-9)


def least(step):
    """The least fixed point of a function on counters, by iterating it."""
    known, new = Counter(), step(Counter())
    while any(w > known[key] * (1 + 1e-14) for key, w in new.items()):
        known, new = new, step(new)
    return new


@lru_cache(maxsize=16)
def parents(rules, words):
    """The weight of each step from a parent to a child over the next word, and P(the words)."""
    end = len(words)

    def over(inside, symbol, i):
        if isinstance(symbol, Word):
            return {i + 1: 1.0} if words[i : i + 1] == (symbol.text,) else {}
        return {j: inside[symbol, i, j] for j in range(i, end + 1)}

    def rows(inside, rhs, i):
        """The weights of the first 0, 1, ... children, by where they end."""
        yield (row := Counter({i: 1.0}))
        for symbol in rhs:
            row, before = Counter(), row
            for j, weight in before.items():
                row.update({k: weight * w for k, w in over(inside, symbol, j).items()})
            yield row

    def closed(known):
        new = Counter()
        for rule, i in ((rule, i) for rule in rules.rules for i in range(end + 1)):
            *_, row = rows(known, rule.rhs, i)
            new.update({(rule.lhs, i, j): rule.weight * w for j, w in row.items()})
        return new

    def mass_of(known, rhs):
        return math.prod(1.0 if isinstance(s, Word) else known[s] for s in rhs)

    def masses(known):
        return sum(
            (Counter({r.lhs: r.weight * mass_of(known, r.rhs)}) for r in rules.rules), Counter()
        )

    inside, mass, links = least(closed), least(masses), Counter()
    for rule, i in ((rule, i) for rule in rules.rules for i in range(end + 1)):
        for n, row in zip(range(len(rule.rhs)), rows(inside, rule.rhs, i), strict=False):
            for j, w in row.items():
                links[rule.lhs, i, rule.rhs[n], j] += (
                    rule.weight * w * mass_of(mass, rule.rhs[n + 1 :])
                )
    return links, inside[rules.start, 0, end]


def iterated(rules, words, last):
    """The sums of `check` for the words and then one in `last`, and the words' own probability."""
    (links, ended), end, latent = parents(rules, words), len(words), rules.conventions.latent
    keys = ["p", "depth", "opened", (None,), *{(label_of(s),) for s in rules.nonterminals}]

    def spines(known):
        """By symbol, first word and key: the subtrees that are over the last word."""
        new = Counter({(Word(w), end, key): 1.0 for w in last for key in ("p", (None,))})
        for (lhs, i, child, j), weight in links.items():
            is_node, p = not (latent and lhs[0] == "@"), weight * known[child, j, "p"]
            for key in keys if p else ():
                own = (label_of(lhs),) if is_node and key == (None,) else key
                new[lhs, i, own] += weight * known[child, j, key]
            new[lhs, i, "depth"] += p * is_node
            new[lhs, i, "opened"] += p * is_node * (i == end)
        return new

    found = least(spines)
    return Counter({key: found[rules.start, 0, key] for key in keys}), ended


def with_back_off(rules):
    """Any symbol reaches any word through helpers, and lies on a unary cycle through others."""
    names = [name for name in rules.nonterminals if name[0] != "@"]
    added = [Rule(name, (helper,), 0.05) for name in names for helper in ("@word", "@child")]
    added += [Rule("@word", ("@words",), 0.5), Rule("@child", ("@child", "@word"), 0.1)]
    added += [Rule(lhs, (Word(w),), 0.1) for w in rules.words for lhs in ("@word", "@words")]
    added += [Rule("@child", (name,), 0.2) for name in names]
    lighter = [rule._replace(weight=0.8 * rule.weight) for rule in rules.rules]
    return replace(rules, rules=(*lighter, *added))


@for_cases(
    ["plain", "empty-cycles", "latent-empty", "latent-cycles", "latent-lists", "binary-latent"]
)
def test_a_recursive_grammar(kind, seed):
    chosen = case(kind, seed)
    words, models = EvidenceMaker(chosen, "prefix").target.words[:3], [model_of(kind, seed)]
    if kind == "latent-lists":  # Its rules to the lists are added to weights that sum to 1.
        models = [models[0].reweighted([0.7 * rule.weight for rule in chosen.rules.rules])]
    elif "latent" in kind:
        models.append(Model(with_back_off(chosen.rules)))
    for model in models:
        rules, values = model.rules, reader(model).read(words, (), ALL)
        for at in range(1, len(words) + 1):
            before, ended = iterated(rules, words[: at - 1], rules.words)
            chances = {key: w / (before["p"] + ended) for key, w in before.items()}
            following = {}
            for word in rules.words:
                sums, following[None] = iterated(rules, words[:at], [word])
                following[word] = sums["p"]
            check(
                values, at, iterated(rules, words[: at - 1], [words[at - 1]])[0], chances, following
            )


def test_a_stream_gives_the_digits_of_the_whole_sentence():
    own = reader(Model(load_grammar("day").require()), (), Channel(0.05, 0.01))
    words, names = ["fill_kettle", "boil", "take_cup", "add_teabag", "pour"] * 16, ALL[:2] + NEXT
    whole, stream = (
        own.read(words, ["tea"], ("entropy", *names)),
        own.stream(["tea"], ("entropy", *names)),
    )
    for at, word in enumerate(words, 1):
        part = stream.extend([word])
        assert (part.log_prefixes[1], part.entropies[1]) == (
            whole.log_prefixes[at],
            whole.entropies[at],
        )
        assert [part.measures[name][1] for name in names] == [whole.measures[n][at] for n in names]
        assert part.covering[0][1] == whole.covering[0][at]
    assert stream.measured.chart.is_slow  # Long runs of strays have underflowed.


def test_a_stream_recovers_an_analysis_that_fell_below_the_floats():
    text = "S -> A 'x' | B 'y'\nA -> 'a' A | 'a'\nB -> 'a' B [1e-30] | 'a' [1]"
    stream = reader(Model(parse_grammar(text).require())).stream((), ["depth"])
    for word in ["a"] * 20 + ["y"]:
        part = stream.extend([word])
    assert part.log_prefixes[1] == pytest.approx(math.log(0.5) + 19 * math.log(1e-30))
    assert part.measures["depth"][1] == pytest.approx(1)
