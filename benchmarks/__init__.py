"""Speed and memory, beside other parsers. Run `python -m benchmarks --help`."""
