"""The offsets' programme against exhaustive search, and MAXBAND against Little's arterial and a timed drive."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wardrop
from wardrop.instances.views.coordination import Tie
from wardrop.solvers.timing.by_models.band import band_plan
from wardrop.solvers.timing.by_models.offsets import coordinate, cycle_basis, solve_offsets, spanning_paths
from wardrop.solvers.traffic.model import TrafficModel

CYCLE = 12
LITTLE = {
    "spacing": [168, 213, 335, 213, 244, 198, 122, 213, 137],
    "green": [0.53, 0.60, 0.60, 0.53, 0.52, 0.58, 0.60, 0.60, 0.60, 0.58],
    "cycle": (55, 75),
    "speed": (13.4, 17.9),
    "speed_change": 0.0121,
}


@st.composite
def networks(draw):
    """V-shaped delays between some of five junctions."""
    ties = []
    for tail, head in draw(st.lists(st.sampled_from(list(combinations(range(5), 2))), min_size=4, unique=True)):
        worst, dip, stake = draw(st.integers(0, CYCLE - 1)), draw(st.integers(1, CYCLE - 1)), draw(st.integers(1, 9))
        ties.append(Tie(tail, head, CYCLE, [worst, worst + dip, worst + CYCLE], [stake, 0, stake]))
    return ties


def total_delay(ties, offset):
    return sum(
        np.interp((offset[t.head] - offset[t.tail] - t.difference[0]) % CYCLE + t.difference[0], t.difference, t.delay)
        for t in ties
    )


@settings(max_examples=20)
@given(networks())
def test_the_programme_equals_exhaustive_search(ties):
    offset, status = solve_offsets(ties, 5, nodes=10**6)
    every = np.array(list(product([0], *[range(CYCLE)] * 4))).T
    assert status == "optimal"
    assert total_delay(ties, np.rint(offset)) == pytest.approx(total_delay(ties, every).min(), rel=1e-4, abs=1e-6)


@given(networks())
def test_the_loops_are_a_basis_of_the_closed_walks(ties):
    loops = cycle_basis(ties, spanning_paths(ties, 5))
    incidence, basis = np.zeros((5, len(ties))), np.zeros((len(ties), len(loops)))
    for e, tie in enumerate(ties):
        incidence[[tie.tail, tie.head], e] = -1, 1
    for k, loop in enumerate(loops):
        for e, sign in loop:
            basis[e, k] = sign
    assert not (incidence @ basis).any()
    assert len(loops) == len(ties) - np.linalg.matrix_rank(incidence)
    assert not loops or np.linalg.matrix_rank(basis) == len(loops)


@pytest.mark.parametrize("road", ["westA-A1-A2 A1-A2-A3 A2-A3-A4", "A4-A3-A2 A3-A2-A1 A2-A1-westA"])
def test_one_way_traffic_gets_the_travel_time_as_its_offset(road):
    arterial = wardrop.Signals.attach(wardrop.load("arterial"), signal_settings={"alpha": [0], "beta": [1]})
    flow = 1900.0 * np.isin(arterial.signals.movements.id, road.split())
    plan = coordinate(TrafficModel(arterial, flow), arterial.signals.plan)
    lead = (plan.offset[1] - plan.offset[0]) * (1 if road.startswith("west") else -1) % 90
    assert lead == pytest.approx(260 / 13.9, abs=4)


def test_a_grid_gets_the_same_good_offsets_every_time():
    grid = wardrop.signal_grid(3, 4, load=0.4)
    model = wardrop.assign_signals(grid, gap=1e-3).score.model
    plan, random = wardrop.model_plan(grid, model.flow), np.random.default_rng(0)
    assert plan == wardrop.model_plan(grid, model.flow)
    chance = [model.score(plan.retimed(offset=random.integers(0, 120, 12))).index for _ in range(50)]
    assert model.score(plan).index < min(chance)


def driven_width(starts, lengths, times, cycle):
    """The longest run of departures, as a share of the cycle, that meets every green."""
    leaving = np.arange(0, 2 * cycle, 0.01)
    green = ((leaving[:, None] + np.append(0, np.cumsum(times)) - starts) % cycle <= lengths).all(axis=1)
    return np.diff(np.flatnonzero(~green)).max() * 0.01 / cycle


def test_littles_arterial():
    band = wardrop.green_band(wardrop.Arterial(**LITTLE))
    assert (band.outbound, band.inbound) == pytest.approx((0.2814, 0.2814), abs=5e-5)
    greens, spacing = band.cycle * np.array(LITTLE["green"]), np.array(LITTLE["spacing"])
    for speed, way in ((band.outbound_speed, slice(None)), (band.inbound_speed, slice(None, None, -1))):
        width = driven_width(band.offset[way], greens[way], (spacing / speed)[way], band.cycle)
        assert width == pytest.approx(0.2814, abs=1e-3)
        assert speed.min() > 13.4 - 1e-6 and speed.max() < 17.9 + 1e-6
        assert abs(np.diff(1 / speed)).max() < 0.0121 + 1e-8


def test_unequal_bands_with_greens_that_differ_by_direction():
    out, back, later = np.array([[0.5, 0.6, 0.4], [0.6, 0.4, 0.5], [0.1, -0.2, 0.05]])
    figures = {"spacing": [300, 420], "cycle": (60, 60), "speed": (12, 12), "ratio": 0.5}
    band = wardrop.green_band(wardrop.Arterial(green=out, inbound_green=back, inbound_start=later, **figures))
    assert band.inbound == pytest.approx(band.outbound / 2) and band.inbound > 0.1
    assert driven_width(band.offset, 60 * out, [25, 35], 60) > band.outbound - 1e-3
    assert driven_width((band.offset + 60 * later)[::-1], 60 * back[::-1], [35, 25], 60) > band.inbound - 1e-3


def test_the_band_of_an_instance_is_a_legal_plan_that_can_be_driven():
    arterial = wardrop.load("arterial")
    road = ["westA-A1", *(f"A{n}-A{n + 1}" for n in range(1, 6)), "A6-eastA"]
    times = arterial.links.free_flow_time[arterial.links.positions(road[1:-1])]
    plan, greens = band_plan(arterial, road), arterial.signals.plan.green[::2]
    figures = {"spacing": times, "green": greens / 90, "cycle": (90, 90), "speed": (1, 1)}
    widest = wardrop.green_band(wardrop.Arterial(**figures)).outbound
    assert plan.green.tolist() == arterial.signals.plan.green.tolist()
    assert driven_width(plan.offset, greens, times, 90) > widest - 1 / 90 > 0.1
    assert driven_width(plan.offset[::-1], greens[::-1], times[::-1], 90) > widest - 1 / 90
    with pytest.raises(wardrop.InputError, match="one-way"):
        band_plan(wardrop.load("downtown"), ["westB-B1", "B1-B2", "B2-B3"])
    with pytest.raises(wardrop.InputError, match="two signals"):
        band_plan(arterial, road[:2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spacing": [100]}, "one spacing fewer"),
        ({"cycle": (75, 55)}, "cycles"),
        ({"cycle": 60}, "a pair"),
        ({"green": [53] * 10}, "at most 1"),
        ({"green": [0.01] * 10, "cycle": (60, 60), "speed": (15, 15)}, "no offsets"),
    ],
)
def test_a_bad_arterial_is_refused(change, message):
    with pytest.raises(wardrop.InputError, match=message):
        wardrop.green_band(wardrop.Arterial(**LITTLE | change))


def test_the_band_allows_for_the_time_to_cross_each_junction():
    arterial = wardrop.load("arterial")
    road = ["westA-A1", *(f"A{n}-A{n + 1}" for n in range(1, 6)), "A6-eastA"]
    slow = wardrop.Signals.attach(arterial, movements=arterial.signals.tables()["movements"].assign(penalty=8.0))
    links = arterial.tables()["links"]
    longer = arterial.with_tables(links=links.assign(free_flow_time=links.free_flow_time + 8))
    assert band_plan(slow, road) == band_plan(longer, road) != band_plan(arterial, road)
