"""Selecting from cohorts and rearranging them, whatever their containers and codecs.

Each function takes paths and an `Output` or a path, and none changes its input.
"""

from gtcore.toolkit.alignment import align
from gtcore.toolkit.merge import merge
from gtcore.toolkit.sort import sort
from gtcore.toolkit.splice import concat, read_renaming, reheader, split
from gtcore.toolkit.view import Bound, Selection, read_names, select, view

__all__ = [
    "Bound",
    "Selection",
    "align",
    "concat",
    "merge",
    "read_names",
    "read_renaming",
    "reheader",
    "select",
    "sort",
    "split",
    "view",
]
