"""Whatever a codec's model cannot say about the calls.

It comes in two sets of named sections, both empty for unphased biallelic diploid data. `phase` has the separators
and the order of heterozygous alleles. `others` has the odd calls and, for the haplotype model, the missing ones.
Dosages need only `others`.
"""

from collections.abc import Mapping

import numpy as np

from gtcore import _phase, _planes
from gtcore.arrays import Bytes, Ids, Words
from gtcore.calls import Calls, states_are_dosages
from gtcore.codec import Model
from gtcore.spelling import ABSENT, ODD, meaning

# In the order of the layers in _phase.pyx. The haplotype model holds the allele order itself.
_LAYERS = {Model.DOSAGE: ("called", "missing", "order"), Model.HAPLOTYPE: ("called", "missing")}


def split_phase(calls: Calls, model: Model) -> dict[str, bytes]:
    sections = {}
    for layer, name in enumerate(_LAYERS[model]):
        sections[f"{name}.modes"], sections[f"{name}.bits"] = _phase.encode(calls.planes, calls.samples, layer)
    return sections


def split_others(calls: Calls, model: Model) -> dict[str, bytes]:
    sections = _sparse_plane("missing", calls.planes[:, ABSENT]) if model is Model.HAPLOTYPE else {}
    if len(calls.odd):
        # An odd call is stored as its rank among the spellings of its state, which the matrix already gives.
        # A haploid 0 or 1 is then always rank 0, and costs nothing.
        spellings = sorted(calls.used_spellings(), key=lambda spelling: (meaning(spelling).state, spelling))
        firsts = _first_of_each_state(spellings)
        rank = {text: number - firsts[meaning(text).state] for number, text in enumerate(spellings)}
        ranks = np.array([rank.get(text, 0) for text in calls.spellings], _rank_type(spellings))[calls.odd]
        sections |= _sparse_plane("odd", calls.planes[:, ODD])
        sections |= {"spellings": b"\n".join([*spellings, b""]), "ranks": ranks.tobytes()}
    return sections


def matrix_gives_dosages(model: Model, others: Mapping[str, bytes]) -> bool:
    """Whether the matrix, expanded, is the block's dosages."""
    return model is Model.DOSAGE and states_are_dosages(_spellings(others))


def join(matrix: Words, samples: int, model: Model, others: Mapping[str, bytes], phase: Mapping[str, bytes]) -> Calls:
    """The calls again. With an empty `phase`, regular calls come back unphased."""
    if model is Model.DOSAGE:
        planes = _planes.unphased_planes(matrix, samples)
    else:
        planes = np.zeros((len(matrix), 5, matrix.shape[2]), np.uint64)
        planes[:, :2] = matrix
        _restore_plane("missing", others, planes[:, ABSENT])
    odd = np.empty(0, np.uint32)
    spellings = _spellings(others)
    if spellings:
        _restore_plane("odd", others, planes[:, ODD])
        dosage_matrix = matrix if model is Model.DOSAGE else _planes.dosage_matrix(planes, samples)
        odd = _odd_ids(_planes.states_at(dosage_matrix, planes[:, ODD]), others.get("ranks", b""), spellings)
        _planes.spell_odd(planes, np.array([meaning(spelling).flags for spelling in spellings], np.uint8)[odd])
    for layer, name in enumerate(_LAYERS[model]):
        if modes := phase.get(f"{name}.modes"):
            _phase.apply(planes, samples, layer, modes, phase.get(f"{name}.bits", b""))
    return Calls(planes, samples, odd, tuple(spellings))


def _spellings(others: Mapping[str, bytes]) -> list[bytes]:
    return others.get("spellings", b"").split(b"\n")[:-1]


def _rank_type(spellings: list[bytes]) -> type[np.unsignedinteger]:
    return np.uint8 if len(spellings) <= 256 else np.uint32


def _first_of_each_state(spellings: list[bytes]) -> Ids:
    return np.searchsorted([meaning(spelling).state for spelling in spellings], range(5)).astype(np.uint32)


def _odd_ids(states: Bytes, stored: bytes, spellings: list[bytes]) -> Ids:
    ranks = np.frombuffer(stored, _rank_type(spellings))
    firsts = _first_of_each_state(spellings)
    if len(ranks) != len(states) or (ranks >= np.diff(firsts)[states]).any():
        raise ValueError("the odd calls do not match their spellings")
    return (firsts[states] + ranks).astype(np.uint32, copy=False)


def _sparse_plane(name: str, plane: Words) -> dict[str, bytes]:
    rows = plane.any(axis=1)
    return {f"{name}.rows": np.packbits(rows).tobytes(), f"{name}.bits": plane[rows].tobytes()} if rows.any() else {}


def _restore_plane(name: str, sections: Mapping[str, bytes], plane: Words) -> None:
    if f"{name}.rows" in sections:
        rows = np.unpackbits(np.frombuffer(sections[f"{name}.rows"], np.uint8), count=len(plane)).view(bool)
        plane[rows] = np.frombuffer(sections[f"{name}.bits"], np.uint64).reshape(int(rows.sum()), plane.shape[1])
