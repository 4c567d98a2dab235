"""The papers' experiments. docs/papers.md gives the rules. Each paper's folder has four modules:

- `published` has its title and citation, the figures that it gives, and what became of each of its tables and figures;
- `experiments.measure(lab)` returns raw records by experiment;
- `verdicts.claims(records)` judges its claims;
- `exhibits.headline(records)` and `exhibits.details(records)` give the tables and figures.

The last two see the records alone. Any experiment may be absent from them, as a program or a cohort may have been.
"""

NAMES = ("snpack", "speedgene", "hapzipper", "gbc", "gqt")
