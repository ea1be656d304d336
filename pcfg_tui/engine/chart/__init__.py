"""The chart: one inside and one outside recurrence over an acyclic automaton of words."""
