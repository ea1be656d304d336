"""The sentence pattern: words, gaps, noisy words, brackets, and `...` for any words."""

from __future__ import annotations

import re

from pcfg_tui.engine.base.errors import InputError, NoAnswerError, unknown_name
from pcfg_tui.engine.base.limits import NESTING, SENTENCE_LENGTH
from pcfg_tui.engine.evidence.events import At
from pcfg_tui.engine.evidence.evidence import Element, Pattern
from pcfg_tui.engine.evidence.scanner import QUOTED, RUN, Scanner, quote, shorten
from pcfg_tui.engine.evidence.states import unknown_symbol
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.pairing import bases_for, is_nucleic
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tokens import lookup, tokenize

_ELLIPSIS = re.compile(r"\.\.\.(?=\]*(\s|$))")
_AFTER_LABEL = re.compile(r"\s|$")
_AFTER_CHOICE = re.compile(r"\s*(:\s*[-+.0-9eE/]{1,40}\s*)?([|}]|$)")
_ESCAPED_CHOICE = re.compile(r"\\\S[^\s|}]*?(?=\s*(:\s*[-+.0-9eE/]{1,40}\s*)?([|}]|$))")
_CHARACTERS = re.compile(r"_|(?:(?!\.\.\.)[^\s\[\]{_\\])+")


def parse_pattern(
    text: str, rules: RuleSet, lenient: bool = False, spelled: bool = True
) -> Pattern:
    """Read a pattern. Bad syntax is an `InputError`; an unknown word is a `NoAnswerError`.

    If `lenient`, an unknown word stands for itself, which only a channel can explain. Unless
    `spelled`, it stands for any word of its class, and so does not pay for its spelling.
    """
    return _PatternReader(text, rules, lenient, spelled).read()


def literal_pattern(text: str, rules: RuleSet, lenient: bool = False) -> Pattern:
    """Read a sentence in which no token is syntax. `lenient` is as in `parse_pattern`."""
    tokens = tokenize(text, rules)
    SENTENCE_LENGTH.check(len(tokens))
    return Pattern(
        tuple(_element(token, n, rules, lenient=lenient) for n, token in enumerate(tokens, 1))
    )


def literal_words(pattern: Pattern) -> tuple[str, ...]:
    """Return the words of a `literal_pattern`. An ambiguous base such as N is an `InputError`."""
    for position, element in enumerate(pattern.elements, 1):
        if len(element.likelihoods or ()) != 1:
            raise InputError(
                f"word {position}, {element.text!r}, stands for several bases; only score, parse,"
                " fold, pairs and patterns sum over them"
            )
    return tuple(word for element in pattern.elements for word, _ in element.likelihoods or ())


def spell_token(word: str) -> str:
    """The token that stands for exactly this word in a pattern."""
    if word.split() != [word] or word.endswith("]"):
        return "\\]" if word == "]" else "{" + quote(word) + "}"
    return "\\" + word if word in ("_", "...") or word[0] in "\\[]{" else word


def spell_choice(word: str) -> str:
    """The text that stands for exactly this word between the braces of a pattern."""
    return quote(word) if re.search(r'[\s|:{}"“\\]', word) else word


def spell_pattern(pattern: Pattern) -> str:
    """Write a pattern as text, without its brackets."""
    tokens = []
    for at, element in enumerate(pattern.elements):
        is_word = element.mapped or element.likelihoods == ((element.text, 1.0),)
        tokens += ["..."] * (at in pattern.ellipses)
        tokens.append(spell_token(element.text) if is_word else element.text)
    return " ".join(tokens + ["..."] * pattern.open)


def _word(token: str, position: int, rules: RuleSet, floats: bool, lenient: bool) -> str:
    word = lookup(token, rules, position == 1 and not floats)
    if word is None and not lenient:
        raise NoAnswerError(f"word {position}: {unknown_name('word', shorten(token), rules.words)}")
    return token if word is None else word


def _element(
    token: str, position: int, rules: RuleSet, floats: bool = False, lenient: bool = False
) -> Element:
    """Look a token up. In a grammar of RNA or DNA, N is a gap and other IUPAC codes are sets."""
    if len(bases := bases_for(token, rules)) > 1:
        return Element(token, tuple((base, 1.0) for base in bases) if len(bases) < 4 else None)
    return Element.spelled(token, _word(token, position, rules, floats, lenient), rules)


class _PatternReader:
    """Words are looked up last, so that a slip of syntax is reported before an unknown word."""

    def __init__(self, text: str, rules: RuleSet, lenient: bool, spelled: bool) -> None:
        self.scanner = Scanner(text)
        self.rules, self.lenient, self.spelled = rules, lenient, spelled
        self.elements: list[Element] = []
        self.brackets: list[At] = []
        self.opened: list[tuple[str | None, int, int]] = []  # label, first word, offset
        self.ellipses: dict[int, None] = {}

    def read(self) -> Pattern:
        scanner = self.scanner
        joined = self.rules.conventions.tokens == "characters" and "." not in self.rules.words
        while run := scanner.peek(RUN):
            token, start = run[0], scanner.at
            if scanner.take(_ELLIPSIS) or (joined and scanner.take("...")):
                if self.opened:
                    cause = "'...' must stand outside any bracket; for the word, write \\..."
                    raise scanner.error(cause, start)
                self.ellipses[len(self.elements)] = None
            elif token[0] == "\\" and token != "\\":
                scanner.at += 1
                self._add_word(self._take_word(token[1:], escaped=True))
            elif len(token) > 1 and token[0] in "[]{" and self._is_whole_word(token):
                self._add_word(scanner.expect(token))
            elif token[0] == "[":
                self._open()
            elif token[0] == "]":
                self._close()
            elif token[0] == "{":
                self._add_choices()
            else:
                self._add_plain(token)
            scanner.check(SENTENCE_LENGTH, len(self.elements))
        if self.opened:
            raise scanner.error(
                "this '[' is never closed; for the word, write \\[", self.opened[-1][2]
            )
        elements = (self._looked_up(element, n) for n, element in enumerate(self.elements, 1))
        is_open = len(self.elements) in self.ellipses
        ellipses = tuple(at for at in self.ellipses if at < len(self.elements))
        return Pattern(tuple(elements), tuple(dict.fromkeys(self.brackets)), is_open, ellipses)

    def _is_whole_word(self, token: str) -> bool:
        """Whether a token that begins like syntax, such as `[sic]`, can only be a word."""
        if token not in self.rules.words:
            return False
        if token[0] == "[":
            return token[1:] not in labels_of(self.rules).members
        return not self.opened if token[0] == "]" else not re.search(r'[|"]', token)

    def _take_word(self, token: str, *, escaped: bool = False) -> str:
        """Consume the token and return its word, leaving any `]` at its end that close brackets."""
        bare = token.rstrip("]") or "]"
        closing = min(len(token) - len(bare), NESTING.most)
        shortest = len(token) - closing
        cuts = range(shortest, len(token) + 1)
        order = reversed(cuts) if escaped or not self.opened else cuts
        end = next((cut for cut in order if token[:cut] in self.rules.words), shortest)
        if (
            not self.opened
            and self.rules.conventions.unknown
            and token[:end] not in self.rules.words
        ):
            end = len(token)
        self.scanner.at += end
        return token[:end]

    def _add_word(self, word: str) -> None:
        self.elements.append(Element.of(word, word))

    def _add_plain(self, token: str) -> None:
        letters = self.rules.conventions.tokens == "characters" or is_nucleic(self.rules)
        unspaced = letters and token not in self.rules.words
        if token.rstrip("]") == "_":
            text = self.scanner.expect("_")
        else:
            text = (unspaced and self.scanner.take(_CHARACTERS)) or self._take_word(token)
        if text == "_":
            self.elements.append(Element("_", None))
            return
        for word in tokenize(text, self.rules):
            if word == "_":
                self.elements.append(Element("_", None))
            else:
                self._add_word(word)

    def _open(self) -> None:
        scanner, symbols = self.scanner, labels_of(self.rules).members
        start = scanner.at
        if self.ellipses:
            cause = "a bracket after '...' has no fixed position; use 'anywhere' or 'over seen'"
            raise scanner.error(cause, start)
        scanner.at += 1
        scanner.check(NESTING, len(self.opened) + 1)
        label = None
        if run := RUN.match(scanner.text, scanner.at):
            if run[0] in symbols or run[0][0] not in "[]{_\\":
                label = scanner.name("a label", symbols.__contains__, _AFTER_LABEL).text
            if label is not None and label not in symbols:
                if label.rstrip("]") in symbols:
                    raise scanner.error("a bracket needs at least one word", start)
                cause = unknown_symbol("label", label, symbols, self.rules)
                if label.rstrip("]") in self.rules.words:
                    cause += "; for a bracket with any label, leave a space after '['"
                raise scanner.error(cause, start + 1)
        self.opened.append((label, len(self.elements) + 1, start))

    def _close(self) -> None:
        if not self.opened:
            raise self.scanner.error("this ']' closes nothing; for the word, write \\]")
        label, first, start = self.opened.pop()
        if first > len(self.elements):
            raise self.scanner.error("a bracket needs at least one word", start)
        self.brackets.append(At(label, first, len(self.elements)))
        self.scanner.at += 1

    def _add_choices(self) -> None:
        scanner = self.scanner
        start = scanner.at
        if "}" not in scanner.text[start:]:
            raise scanner.error("this '{' is never closed; for the word, write \\{")
        scanner.at += 1
        choices: dict[str, float] = {}
        while not choices or scanner.take("|"):
            at = scanner.skip()
            word = self._choice()
            weight = scanner.likelihood() if scanner.take(":") else 1.0
            if self.ellipses and weight not in (0, 1):
                cause = "likelihoods after '...' have no one meaning, as several matches count once"
                raise scanner.error(cause, at)
            if choices.setdefault(word, weight) != weight:
                raise scanner.error(f"{shorten(word)!r} has two likelihoods", at)
        scanner.expect("}", "'|' or '}'")
        self.elements.append(Element(scanner.text[start : scanner.at], tuple(choices.items())))

    def _choice(self) -> str:
        scanner, words = self.scanner, self.rules.words
        if escaped := scanner.take(_ESCAPED_CHOICE):
            return escaped[1:]
        is_quoted = scanner.peek(QUOTED) is not None
        name = scanner.name(
            "a word", lambda w: w in words and (is_quoted or "|" not in w), _AFTER_CHOICE
        )
        if not name.quote and name.text not in words:
            if name.text[0] in "|}":
                raise scanner.error("expected a word; for '|' or '}', write \\| or \\}", name.at)
            head = name.text.rpartition(":")[0]
            if head in words and not self.rules.conventions.unknown:
                scanner.at = name.at + len(head)
                return head
        return name.text

    def _looked_up(self, element: Element, position: int) -> Element:
        if element.likelihoods is None:
            return element
        floats = 0 in self.ellipses
        (token, weight), *others = element.likelihoods
        if not others and weight == 1:
            found = _element(token, position, self.rules, floats, self.lenient)
            if self.spelled or not found.mapped:
                return found
        choices = (
            (token if self.spelled else word, word, weight)
            for token, weight in element.likelihoods
            for word in bases_for(token, self.rules)
            or [_word(token, position, self.rules, floats, self.lenient)]
        )
        return Element.choice(element.text, choices, self.rules)
