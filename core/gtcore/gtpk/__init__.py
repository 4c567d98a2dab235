"""The .gtpk archive. docs/archive-format.md describes its bytes."""
