import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import pysam
import pysam.bcftools
import pytest
import zstandard

import gtcore
from support.cohorts import alleles_in, naive_dosages, random_vcf, vcf_text
from support.files import BAD, CODECS, OK, dosages_of, files_here, plain_bytes, records, through_archive, write

UNTIDY = ("crlf.vcf", "trailing_blank_line.vcf")
PLAIN = (OK / "plain.vcf").read_bytes()


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("name", sorted(path.name for path in OK.glob("*.vcf*") if path.name not in UNTIDY))
def test_awkward_files_come_back_byte_for_byte(name, codec):
    assert through_archive(OK / name, "out.vcf", codec) == plain_bytes(OK / name)


@pytest.mark.parametrize("codec", CODECS)
def test_real_files_come_back_byte_for_byte(data, codec):
    paths = sorted([*data.rglob("*.vcf"), *data.rglob("*.vcf.gz")])
    assert len(paths) >= 35
    for path in paths:
        assert through_archive(path, "out.vcf", codec) == plain_bytes(path), path


@pytest.mark.parametrize("samples", [1, 31, 32, 33, 64, 65, 97, 300])
def test_random_files_agree_with_a_naive_parser(samples):
    source = write("in.vcf", random_vcf(samples, samples))
    assert through_archive(source, "out.vcf", "snpack:block=7") == source.read_bytes()
    for path in (source, "between.gtpk"):
        with gtcore.open(path) as cohort:
            np.testing.assert_array_equal(cohort.dosages(), naive_dosages(source))
            padded = cohort.genotypes().tolist()
        assert [[[a for a in call if a != -2] for call in row] for row in padded] == alleles_in(source)


def test_the_portable_path_gives_the_same_archive(gtbench):
    source = write("in.vcf", random_vcf(5, 200))
    portable = gtbench("compress", source, "-o", "-", GTBENCH_PORTABLE="1").stdout
    assert portable == gtbench("compress", source, "-o", "-").stdout
    assert gtbench("decompress", "-", stdin=portable, GTBENCH_PORTABLE="1").stdout == source.read_bytes()


SAVED_AS = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "bom": lambda text: b"\xef\xbb\xbf" + text,
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "utf-16 without a mark": lambda text: text.decode().encode("utf-16-le"),
    "big-endian utf-16 without a mark": lambda text: text.decode().encode("utf-16-be"),
    "utf-32": lambda text: text.decode().encode("utf-32"),
    "blank lines": lambda text: b"\n" + text.replace(b"\n", b"\n\n \t\n"),
    "no last newline": lambda text: text[:-1],
    "gzip members": lambda text: gzip.compress(text[:100]) + gzip.compress(text[100:]),
    "gzip with a name and a foreign extra field": lambda text: (
        b"\x1f\x8b\x08\x0c\0\0\0\0\0\3\6\0RA\2\0xxin.vcf\0" + gzip.compress(text)[10:]
    ),
    "gzip padded with zeros": lambda text: gzip.compress(text) + bytes(512),
    "gzip of utf-16": lambda text: gzip.compress(text.decode().encode("utf-16")),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd frames": lambda text: zstandard.compress(text[:100]) + zstandard.compress(text[100:]),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_other_ways_to_save_a_file_give_the_clean_file(saved_as):
    assert through_archive(write("in.dat", SAVED_AS[saved_as](PLAIN)), "out.vcf") == PLAIN


@pytest.fixture(scope="module")
def long_vcf():
    """Several of the reader's pieces long, with a header and a record that each outgrow a piece."""
    rows = [["1", number, ".", "A", "C", ".", ".", ".", "GT", *["0|1", "1|1"] * 300] for number in range(3000)]
    rows[1000][3] = "ACGT" * 1_200_000
    return vcf_text(rows, 600, "##fileformat=VCFv4.3\n" + "##filler=line\n" * 200_000).encode()


def bgzip(text):
    with pysam.BGZFile("htslib.gz", "wb") as file:
        file.write(text)
    return Path("htslib.gz").read_bytes()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "pack", [bytes, bgzip, lambda text: bgzip(text[:5_000_000]) + gzip.compress(text[5_000_000:], 1)]
)
def test_lines_span_pieces_and_members(long_vcf, pack, threads):
    assert through_archive(write("in", pack(long_vcf)), "out.vcf", threads=threads) == long_vcf


def test_the_line_number_counts_every_piece(long_vcf):
    with pytest.raises(gtcore.InputError) as caught:
        dosages_of(write("in.vcf.gz", bgzip(long_vcf + b"\n1\t5\n")))
    assert caught.value.line == long_vcf.count(b"\n") + 2


@pytest.mark.parametrize("pack", [bgzip, gzip.compress, bz2.compress, lzma.compress, zstandard.compress])
def test_a_cut_compressed_file_is_an_error(pack):
    packed = pack(random_vcf(1, 50).encode())
    with pytest.raises(gtcore.DamagedError, match="cut short"):
        dosages_of(write("in.vcf.gz", packed[:-40]))


def test_bgzf_with_a_wrong_checksum_is_an_error():
    packed = bytearray(bgzip(PLAIN))
    packed[-28 - 8] ^= 1
    with pytest.raises(gtcore.DamagedError, match="damaged"):
        dosages_of(write("in.vcf.gz", bytes(packed)))


def test_bgzf_without_its_end_mark_gets_a_warning(caplog):
    assert len(dosages_of(write("in.vcf.gz", bgzip(PLAIN)[:-28]))) == 3
    assert "end-of-file mark" in caplog.text


def test_our_bgzf_is_indexed_and_queried_by_htslib(data):
    gtcore.convert(data / "kg300.vcf.gz", "out.vcf.gz")
    assert plain_bytes("out.vcf.gz") == plain_bytes(data / "kg300.vcf.gz")
    pysam.tabix_index("out.vcf.gz", preset="vcf")
    found = pysam.bcftools.query("-r", "20:2000000-2010000", "-f", "%POS\n", "out.vcf.gz").split()
    assert found == [row[1] for row in records("out.vcf.gz") if 2_000_000 <= int(row[1]) <= 2_010_000]
    assert found


@pytest.mark.parametrize("codec", CODECS)
def test_a_gvcf_comes_back_and_its_blocks_cover_their_regions(in_process, codec):
    rows = [
        ["1", 1, ".", "A", "<NON_REF>", ".", ".", "END=99", "GT:DP:GQ:MIN_DP:PL", "0/0:30:81:27:0,81,1215"],
        ["1", 100, ".", "C", "T,<NON_REF>", "51.6", ".", "DP=9", "GT:AD:PL", "0/1:4,5,0:59,0,48,71,63,134"],
        ["1", 101, ".", "G", "<*>", ".", ".", "END=5000", "GT:DP", "./.:0"],
    ]
    source = write("in.g.vcf", vcf_text(rows, 1))
    assert through_archive(source, "out.vcf", f"{codec}:block=1") == source.read_bytes()
    assert in_process("view", "between.gtpk", "-H", "-r", "1:50").decode().split() == list(map(str, rows[0]))


def test_spellings_of_pos_and_many_keys_survive():
    info = ";".join(f"K{number}={number}" for number in range(600))
    keys, values = ":".join(f"F{number}" for number in range(300)), ":".join(map(str, range(300)))
    text = vcf_text([["1", "007", "", "A", "C", ".", ".", info, f"GT:{keys}", f"0/1:{values}"]], 1)
    assert through_archive(write("in.vcf", text), "out.vcf") == text.encode()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("too_few_sample_columns", "line 7: .*1:150 has 12 columns"),
        ("allele_index_out_of_range", "line 7: .*1:150, sample birch has allele 2"),
        ("pos_scientific", r"line 8: POS '1e\+05'"),
        ("duplicate_sample_names", "line 5: .*ash appears more than once"),
        ("empty_sample_name", "line 5: .*column 11"),
        ("spaces_not_tabs", "line 5: .*tabs"),
        ("no_chrom_line", "line 5: the #CHROM line is absent"),
        ("cut_mid_record", "line 8: .*cut short"),
        ("empty", "the file is empty"),
    ],
)
def test_bad_files_get_the_place_and_the_cause(name, message):
    with pytest.raises(gtcore.InputError, match=f"{name}.vcf.*{message}"):
        gtcore.convert(BAD / f"{name}.vcf", "out.gtpk", codec="snpack")
    assert files_here() == []


@pytest.mark.parametrize("keys", ["GT", "GT:DP"])
@pytest.mark.parametrize("column", [0, 40, 99])
@pytest.mark.parametrize("call", ["", "0/", "0-1", "0//1", "a/1", "0/2", "0|1 ", "-1", "0/1:1:1", "0/1\t0/1", ":5"])
def test_a_bad_call_is_found_wherever_it_is(keys, column, call):
    calls = ["0|0"] * 100
    calls[column] = call
    source = write("in.vcf", vcf_text([["1", 5, ".", "A", "C", ".", ".", ".", keys, *calls]], 100))
    with pytest.raises(
        gtcore.InputError, match="line 3: .*" + ("110 columns" if "\t" in call else f"sample s{column} ")
    ):
        dosages_of(source)


def test_two_files_joined_with_cat_are_refused():
    with pytest.raises(gtcore.InputError, match="line 9: a header line follows"):
        dosages_of(write("in.vcf", PLAIN + PLAIN))


def test_bgzf_output_depends_on_the_text_alone(long_vcf):
    gtcore.convert(write("in.vcf", long_vcf), "one.vcf.gz", threads=1)
    gtcore.convert("one.vcf.gz", "eight.vcf.gz", threads=8)
    assert Path("one.vcf.gz").read_bytes() == Path("eight.vcf.gz").read_bytes()
    assert plain_bytes("one.vcf.gz") == long_vcf


ENDINGS = {
    "diploid": (["C", ".", "GT", "0/0", "0|1"], [1, 2]),
    "tetraploid": (["C", ".", "GT", "0/0/0/1", "0/0/1/1"], [2, 4, 6]),
    "allele 12": ([",".join("C" * n for n in range(1, 13)), ".", "GT", "0/0", "3/12"], [1, 3]),
    "haploid": (["C", ".", "GT", "0/0", "1"], []),
    "fields": (["C", ".", "GT:DP:PL", "0/0:9:0,9,90", "0/1:7:40,0,5"], [1, 2, 3, 4, 6, 7, 8, 9, 11]),
    "one sample": (["C", ".", "GT:AD", "0/1:3,4"], [1, 2, 3, 4]),
    "sites": (["C", "AC=1;AN=4"], range(1, 10)),
}


@pytest.mark.parametrize("kind", ENDINGS)
def test_a_last_line_that_is_cut_is_doubted_and_a_whole_one_is_not(kind):
    (alt, info, *rest), cuts = ENDINGS[kind]
    rows = [["1", position, ".", "A", alt, ".", ".", info, *rest] for position in (5, 9)]
    text = vcf_text(rows, max(0, len(rest) - 1)).encode()
    text = text if rest else text.replace(b"\tFORMAT", b"")

    def doubted(content):
        try:
            with gtcore.open([content]) as cohort:
                cohort.dosages()
        except gtcore.InputError:
            return True
        return bool(cohort.source.doubts)

    assert not doubted(text[:-1])
    assert [cut for cut in cuts if not doubted(text[: -1 - cut])] == []
    assert doubted(text[: text.index(b"\n1\t")])


@pytest.mark.parametrize("name", ["plain.vcf", "sites_only.vcf", "trailing_fields_dropped.vcf"])
@pytest.mark.parametrize("tabs", ["\t", "\t\t"])
def test_tabs_at_the_ends_of_lines_are_no_columns(name, tabs):
    lines = (OK / name).read_text().splitlines()
    gtcore.convert(write("in.vcf", "".join(line + tabs * (line[1] != "#") + "\n" for line in lines)), "out.vcf")
    assert records("out.vcf") == records(OK / name)


@pytest.mark.parametrize("cells", [[""], [":", "", ""], [""] * 70, ["", "1,2:", ""]])
def test_lists_of_no_values(cells):
    text = vcf_text([["1", at, ".", "A", "C", ".", ".", ".", "LAA:LEC", *cells] for at in range(1, 300)], len(cells))
    assert through_archive(write("in.vcf", text), "out.vcf") == text.encode()


def test_a_parsed_block_holds_no_spare_rows():
    rows = [[1, position, ".", "A", "C", ".", ".", ".", "GT", *["0|1"] * 200] for position in range(1, 500)]
    with gtcore.open(write("a.vcf", vcf_text(rows, 200))) as cohort:
        planes = next(cohort.iter_blocks()).calls.planes
    assert len(planes) > 1 and (planes if planes.base is None else planes.base).nbytes == planes.nbytes
