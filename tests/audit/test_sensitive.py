import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from weaklb_cli.audit.checks.sensitive import distances

MEMBERS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6), st.booleans()), min_size=1)


@given(MEMBERS, st.booleans())
def test_against_the_definitions(members, is_ordered):
    clusters, codes, partial = (
        np.unique(own, return_inverse=True)[1] for own in zip(*members, strict=True)
    )
    amounts = np.where(partial, 0.25, 1.0)
    shares = np.zeros((clusters.max() + 1, codes.max() + 1))
    np.add.at(shares, (clusters, codes), amounts)
    excess = shares / shares.sum(axis=1, keepdims=True) - np.bincount(codes) / len(codes)
    moved = (
        np.abs(excess.cumsum(axis=1)) / max(codes.max(), 1) if is_ordered else np.abs(excess) / 2
    )

    entries, overall = np.nonzero(shares), np.bincount(codes) / len(codes)
    assert distances(*entries, shares[entries], overall, is_ordered=is_ordered) == approx(
        moved.sum(axis=1)
    )
