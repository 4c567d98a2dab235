"""What every release promises: its archives open, and its public names stay."""

import importlib
import inspect
from pathlib import Path

import numpy as np
import pytest
from keep_archive import FOLDER, SOURCE, path_of

import gtcore
from gtcore import distributed
from support.cohorts import naive_dosages
from support.files import ROOT, codec_specs, dosages_of


@pytest.mark.parametrize("spec", codec_specs())
def test_each_codec_has_a_kept_archive(spec):
    assert path_of(spec).exists(), f"add it with: python scripts/keep_archive.py {spec}"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gtpk")), ids=lambda path: path.name)
def test_a_kept_archive_still_opens(path):
    gtcore.convert(path, "out.vcf")
    assert Path("out.vcf").read_bytes() == SOURCE.read_bytes()
    np.testing.assert_array_equal(dosages_of(path, samples=["s66", "s1"]), naive_dosages(SOURCE)[:, [66, 1]])


def arguments(function):
    """As a caller sees them: names, order, which must be named, and which may be left out."""
    listed = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...) for one in listed]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=").replace("self, ", "").replace("self", "")


def public_names():
    lines = [f"gtcore.{name}" for name in gtcore.__all__]
    for module in ("gtcore.distributed", "gtcore.toolkit", "gtbench_gqt"):
        lines += [f"{module}.{name}" for name in importlib.import_module(module).__all__]
    for name in ("open", "convert", "write", "verify", "salvage", "Output", "Verdict"):
        lines.append(f"gtcore.{name}{arguments(getattr(gtcore, name))}")
    lines += [
        f"gtcore.distributed.{one.__name__}{arguments(one)}" for one in (distributed.compress, distributed.connect)
    ]
    for name, member in vars(gtcore.Cohort).items():
        if not name.startswith("_"):
            lines.append(f"gtcore.Cohort.{name}{arguments(member) if inspect.isfunction(member) else ''}")
    return sorted(lines)


def test_the_public_names_are_the_pinned_ones():
    """A line may be added to the list on purpose. One that a release had may only gain optional arguments."""
    assert public_names() == (ROOT / "tests/fixtures/public_names.txt").read_text().splitlines()
