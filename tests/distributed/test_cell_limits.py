import numpy as np
import pytest

from weaklb_cli.distributed.cell_limits import share_by_needs


@pytest.mark.parametrize(
    ("limit", "needs", "shares"),
    [
        (42, [[1, 1], [3, 3]], [11, 31]),
        (
            125,
            [[1, 2, 1e9, 1e9], [1, 1, 1, 1]],
            [79, 46],
        ),  # Far clusters get a center each, and no more.
        (50, [[0, 0], [0, 0]], [25, 25]),
        (2, [[0, 0], [5, 5]], [1, 1]),
        (400, [[0, 0], [5, 5]], [200, 200]),
    ],
)
def test_shares_of_two_cells_with_a_hundred_clusters_each(limit, needs, shares):
    assert share_by_needs(limit, np.array(needs, float), np.array([100, 100])).tolist() == shares
