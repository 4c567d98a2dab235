import numpy as np
import pytest

import gtcore

SPELLINGS = [b"0|0", b"0|1", b"1/1", b"./.", b"0/2", b"1"]


def spelt(calls):
    ids, spellings = calls.to_spellings()
    return np.array(spellings, object)[ids]


@pytest.mark.parametrize("samples", [1, 63, 64, 130, 700])
@pytest.mark.parametrize("share", [0.02, 0.5, 1])
def test_samples_are_taken_in_any_order(samples, share):
    random = np.random.default_rng(samples)
    mixes = random.dirichlet([0.2] * len(SPELLINGS), 40)  # so that each bit is rare in some rows and usual in others
    calls = gtcore.Calls.from_spellings(np.array([random.choice(6, samples, p=mix) for mix in mixes]), SPELLINGS)
    shuffled = random.permutation(samples)[: max(1, int(share * samples))]
    for columns in (shuffled, np.sort(shuffled), random.permutation([*shuffled, -1, -1])):
        expected = np.where(columns < 0, b"./.", spelt(calls)[:, columns])
        assert spelt(calls.take_samples(columns)).tolist() == expected.tolist()
