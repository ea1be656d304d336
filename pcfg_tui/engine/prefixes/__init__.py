"""Prefix probabilities, and what else is known word by word with no length bound.

`seen_grammar` removes the conditions and composes the channel, so the rest needs only a PCFG.
`reader` is the way in. Four mechanisms can sum over a prefix's continuations:

- Prediction (`probabilities`) adds one left-to-right pass to the ordinary chart of a whole
  sentence. It gives only probabilities, but is two to four times as fast as the incremental chart,
  so plain `surprisal` and `next` use it.
- The incremental chart (`chart`) takes a token at a time. It gives the entropy, the measures
  (`measures`), `X over now` and the changing variables, all in one pass.
- An open pattern in the ordinary chart (`Inference` with no bound) needs a chart for each prefix.
  It alone takes findings and has an outside pass, so it answers all other questions.
- The prefix grammar (`analyses`) also needs a chart for each prefix. It alone has the partial
  analyses as trees, which the ordinary k-best search can list.
"""
