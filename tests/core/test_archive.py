import struct
import zlib
from pathlib import Path

import pytest

import gtcore
from support.cohorts import random_vcf, vcf_text
from support.files import OK, plain_bytes, through_archive, write


def read_all(path):
    with gtcore.open(path, threads=1) as cohort:
        return list(cohort.iter_blocks())


def sizes_of(calls, codec="speedgene"):
    rows = [["1", number, ".", "A", "C", ".", ".", ".", "GT", *calls] for number in range(2000)]
    gtcore.convert(write("in.vcf", vcf_text(rows, len(calls))), "a.gtpk", codec=codec, force=True)
    with gtcore.open("a.gtpk") as cohort:
        return cohort.reader.sizes()


def test_the_remainder_is_free_when_the_model_holds_everything():
    sizes = sizes_of(["0/0", "0/1", "1/1", "./."] * 50)
    assert sizes["remainder"] == sizes["fields"] == 0
    assert sum(sizes.values()) == Path("a.gtpk").stat().st_size


@pytest.mark.parametrize("calls", [["0|0", "0|1", "1|1"], ["0", "1", "0/1"]])
def test_uniform_phase_or_ploidy_costs_almost_nothing(calls):
    assert 0 < sizes_of(calls * 50)["remainder"] < 300


@pytest.mark.parametrize("codec", ["haplotypes", "deflated"])
def test_either_model_is_lossless(with_stranger, codec):
    source = write("in.vcf", random_vcf(3, 150))
    assert through_archive(source, "out.vcf", codec) == source.read_bytes()


def test_the_bytes_depend_on_neither_threads_nor_input_pieces(data):
    text = plain_bytes(data / "kg300.full.vcf.gz")
    inputs = [data / "kg300.full.vcf.gz", write("plain.vcf", text), data / "kg300.full.vcf.gz"]
    for number, (source, threads) in enumerate(zip(inputs, (1, 2, 5), strict=True)):
        gtcore.convert(source, f"{number}.gtpk", codec="snpack:block=1000,chunks=2", threads=threads)
    assert Path("0.gtpk").read_bytes() == Path("1.gtpk").read_bytes() == Path("2.gtpk").read_bytes()


def test_every_changed_byte_and_every_cut_is_noticed():
    gtcore.convert(write("in.vcf", random_vcf(1, 5, variants=8)), "a.gtpk", codec="snpack:block=5")
    whole = Path("a.gtpk").read_bytes()
    for place in range(len(whole)):
        flipped = whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place], whole + whole[: place + 1]):
            with pytest.raises(gtcore.InputError):
                read_all(write("b.gtpk", damaged))


@pytest.mark.parametrize(("version", "message"), [(2, "too new.*upgrade"), (0, "too old")])
def test_other_format_versions_get_their_own_errors(version, message):
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="snpack")
    whole = Path("a.gtpk").read_bytes()
    with pytest.raises(gtcore.VersionError, match=message):
        gtcore.open(write("b.gtpk", whole[:8] + struct.pack("<HH", version, version ^ 0xFFFF) + whole[12:]))


@pytest.mark.parametrize(("written", "reading", "message"), [(2, 1, "too new"), (1, 2, "too old")])
def test_other_codec_versions_get_their_own_errors(monkeypatch, written, reading, message):
    codec = gtcore.installed().codecs["snpack"]
    monkeypatch.setattr(codec, "version", written)
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="snpack")
    monkeypatch.setattr(codec, "version", reading)
    with pytest.raises(gtcore.VersionError, match=f"snpack version {written} is {message}"):
        read_all("a.gtpk")


def test_an_archive_names_the_plugin_that_it_needs(with_stranger, gtbench):
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="deflated")
    assert b"deflated" in gtbench("info", "a.gtpk", PYTHONPATH="").stdout
    assert b"needs the codec 'deflated'" in gtbench("decompress", "a.gtpk", status=1, PYTHONPATH="").stderr


def test_the_frames_are_as_documented():
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="bed")
    whole = Path("a.gtpk").read_bytes()
    magic, version, _, length, checksum = struct.unpack_from("<8sHHQI", whole)
    assert (magic, version, checksum) == (b"\x89GTPK\r\n\x1a", 1, zlib.crc32(whole[24 : 24 + length]))
    mark, variants, least, greatest, reach, size, *_, contig = struct.unpack_from("<4sIqqq10II", whole, 24 + length)
    assert (mark, variants, least, greatest, reach, contig) == (b"GTbk", 3, 110, 330, 330, 1)
    payload = 24 + length + 76 + contig + 4
    assert whole[payload : payload + size] == bytes([0b00100100, 0b10110001, 0b01000110])
    index, checksum, mark = struct.unpack("<QI4s", whole[-16:])
    assert (whole[index : index + 4], checksum, mark) == (b"GTix", zlib.crc32(whole[index:-16]), b"GTnd")
