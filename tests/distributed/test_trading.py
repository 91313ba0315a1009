import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tests.instances import instance
from tests.oracle import all_costs
from weaklb_cli.distributed import trading

RECORDS, CENTERS = 60, 6


def assigned(seed):
    space, quota = instance(seed, size=RECORDS).space, (0, 3, 10)[seed % 3]
    clusters = trading.assign_with_quota(space, space.points[:CENTERS], quota)
    assert np.bincount(clusters, minlength=CENTERS).min() >= quota
    return clusters, all_costs(space, space.points[:CENTERS]), quota


@pytest.mark.parametrize("seed", range(15))
def test_the_cost_is_near_the_least_that_meets_the_quotas(seed):
    clusters, costs, quota = assigned(seed)
    spare_seats = np.tile(costs.min(axis=0), (RECORDS - CENTERS * quota, 1))
    seats = np.concatenate([costs.repeat(quota, axis=0), spare_seats])
    least = seats[linear_sum_assignment(seats)].sum()
    assert costs[clusters, np.arange(RECORDS)].sum() <= 1.02 * least


@pytest.mark.parametrize("seed", range(15))
def test_among_too_many_centers_only_short_ones_draw_records_away(seed, monkeypatch):
    monkeypatch.setattr(trading, "MOST_TRADING_CENTERS", CENTERS - 1)
    clusters, costs, quota = assigned(seed)
    is_drawn = costs[clusters, np.arange(RECORDS)] > costs.min(axis=0) + 1e-9
    assert (np.bincount(clusters)[clusters[is_drawn]] == quota).all()
