"""The papers' experiments. docs/papers.md gives the rules.

Each paper's module has a `TITLE`; `measure(lab)`, which returns raw records by experiment; and `claims` and `exhibits`,
which are computed from those records alone.
"""

NAMES = ("snpack", "speedgene", "hapzipper", "gbc", "gqt")
