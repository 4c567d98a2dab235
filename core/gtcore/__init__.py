"""The core of gtbench.

Its public interface is `__all__`, and the modules conformance, distributed, edit, meta, sidecars and toolkit.
"""

from pathlib import Path

from gtcore._planes import pack_pairs, unpack_pairs
from gtcore.alleles import AlleleMatrix
from gtcore.arrays import Bytes, Dosages, Indices, Words
from gtcore.binary import BinaryFile
from gtcore.block import Block, Header, regroup
from gtcore.calls import Calls, everyone, expand_dosages
from gtcore.codec import REFERENCE_VARIABLE, Codec, Encoded, Model, ModelBlock, PayloadReader, Shape
from gtcore.cohort import Cohort, open
from gtcore.container import SIZE_PARTS, Chunk, Container, LoadedChunk, Piece, Reader, in_pieces
from gtcore.convert import convert
from gtcore.errors import DamagedError, GtbenchError, InputError, LossError, PluginError, UsageError, VersionError
from gtcore.from_arrays import write
from gtcore.hookspecs import Command, hookimpl
from gtcore.integrity import Verdict, salvage, verify
from gtcore.keep import Keep
from gtcore.loss import Capacity
from gtcore.native import uses_avx2
from gtcore.output import Output
from gtcore.parameters import Configurable, parameter, parse_spec
from gtcore.pipeline import ordered_map, thread_count
from gtcore.quality import QualityControl
from gtcore.query import Carriers, Query
from gtcore.region import Region, Regions, given_regions, read_regions
from gtcore.registry import Registry, installed
from gtcore.samples import SampleTable
from gtcore.sites import Sites
from gtcore.sliced import Condensed, SlicedCodec
from gtcore.source import Lines, Source
from gtcore.spooling import spool
from gtcore.strings import Strings, to_bytes, to_text
from gtcore.target import Target

__all__ = [
    "REFERENCE_VARIABLE",
    "SIZE_PARTS",
    "AlleleMatrix",
    "BinaryFile",
    "Block",
    "Bytes",
    "Calls",
    "Capacity",
    "Carriers",
    "Chunk",
    "Codec",
    "Cohort",
    "Command",
    "Condensed",
    "Configurable",
    "Container",
    "DamagedError",
    "Dosages",
    "Encoded",
    "GtbenchError",
    "Header",
    "Indices",
    "InputError",
    "Keep",
    "Lines",
    "LoadedChunk",
    "LossError",
    "Model",
    "ModelBlock",
    "Output",
    "PayloadReader",
    "Piece",
    "PluginError",
    "QualityControl",
    "Query",
    "Reader",
    "Region",
    "Regions",
    "Registry",
    "SampleTable",
    "Shape",
    "Sites",
    "SlicedCodec",
    "Source",
    "Strings",
    "Target",
    "UsageError",
    "Verdict",
    "VersionError",
    "Words",
    "convert",
    "everyone",
    "expand_dosages",
    "get_include",
    "given_regions",
    "hookimpl",
    "in_pieces",
    "installed",
    "open",
    "ordered_map",
    "pack_pairs",
    "parameter",
    "parse_spec",
    "read_regions",
    "regroup",
    "salvage",
    "spool",
    "thread_count",
    "to_bytes",
    "to_text",
    "unpack_pairs",
    "uses_avx2",
    "verify",
    "write",
]


def get_include() -> str:
    """The folder of C headers that a compiled plugin needs for `cimport gtcore.native`."""
    return str(Path(__file__).with_name("include"))
