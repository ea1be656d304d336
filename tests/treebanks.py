"""A made-up treebank with structure that its labels do not show."""

import random


def cases_treebank(count=240, seed=0):
    """Pronouns have case and verbs agree. Nouns end in -um and adjectives in -ig."""
    chance = random.Random(seed)

    def noun_phrase():
        def stem():
            return "".join(chance.choices("bcdfghklmnrstvwz", k=4))

        adjective = f"(A {stem()}ig) " if chance.random() < 0.5 else ""
        return f"(NP (D the) {adjective}(N {stem()}um))"

    def sentence():
        subject, verb = chance.choice([("she", "sees"), ("he", "sees"), ("they", "see")])
        pronoun = f"(NP (P {chance.choice(['him', 'her', 'them'])}))"
        thing = noun_phrase() if chance.random() < 0.3 else pronoun
        return f"(S (NP (P {subject})) (VP (V {verb}) {thing}))\n"

    return "".join(sentence() for _ in range(count))
