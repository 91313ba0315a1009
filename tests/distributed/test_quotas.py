import numpy as np
import pytest

from tests.instances import instance
from tests.oracle import all_costs
from weaklb_cli.distributed.quotas import assign_with_quota


@pytest.mark.parametrize("seed", range(15))
def test_quotas_are_met_and_only_short_centers_draw_records_away(seed):
    space = instance(seed, size=60).space
    centers, quota = space.points[:6], (0, 3, 10)[seed % 3]
    clusters, costs = assign_with_quota(space, centers, quota), all_costs(space, centers)
    sizes = np.bincount(clusters, minlength=6)
    is_drawn = costs[clusters, np.arange(60)] > costs.min(axis=0) + 1e-9
    assert sizes.min() >= quota
    assert (sizes[clusters[is_drawn]] == quota).all()
