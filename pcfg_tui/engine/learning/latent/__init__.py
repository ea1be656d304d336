"""Learning substates of a treebank's labels, by splitting and merging. Begin at `cycles`."""
