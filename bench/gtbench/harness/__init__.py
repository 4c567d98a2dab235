"""Fair measurements of codecs and general compressors. docs/benchmark.md gives the rules."""
