"""What is known about a sentence: patterns, findings and lattices, and their syntax."""
