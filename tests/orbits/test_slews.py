import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from orbits.slews import AT_REST, SlewLimits, Slews, Turning, swerve_deg_s2, turn_onto_deg

SEEDS = st.integers(0, 2**31)


def body_motion(turn_deg, step_s):
    """The largest rate and acceleration, from the rotations themselves."""
    turns = Rotation.from_rotvec(turn_deg, degrees=True)
    rate = (turns[:-1].inv() * turns[1:]).as_rotvec(degrees=True) / step_s
    return (np.linalg.norm(each, axis=1).max() for each in (rate, np.diff(rate, axis=0) / step_s))


@given(SEEDS)
def test_the_turn_lays_the_direction_on_the_sight_by_the_shortest_way(seed):
    direction, sight = Rotation.random(2, random_state=seed).apply([1, 0, 0])
    turn_deg = turn_onto_deg(direction, sight)
    assert np.allclose(Rotation.from_rotvec(turn_deg, degrees=True).apply(direction), sight)
    assert np.isclose(np.linalg.norm(turn_deg), np.degrees(np.arccos(direction @ sight)))


@given(SEEDS, st.floats(1, 175))
def test_a_steady_rotation_vector_swerves_no_more_than_the_bound(seed, offset_deg):
    start, rate = Rotation.random(2, random_state=seed).apply([1, 0, 0])
    turn_deg = offset_deg * start + 3 * np.linspace(-0.01, 0.01, 3)[:, None] * rate
    top_deg_s, accel_deg_s2 = body_motion(turn_deg, 0.01)
    assert top_deg_s <= 3 + 1e-9
    assert accel_deg_s2 <= swerve_deg_s2(offset_deg, 3) + 1e-7


def test_the_bound_is_reached_across_a_small_turn():
    turn_deg = np.array([[20, -0.03, 0], [20, 0, 0], [20, 0.03, 0]])
    _, accel_deg_s2 = body_motion(turn_deg, 0.01)
    assert 0.98 < accel_deg_s2 / swerve_deg_s2(20, 3) <= 1


@given(SEEDS)
def test_a_slew_that_is_kept_meets_its_ends_and_the_limits(seed):
    rng = np.random.default_rng(seed)
    limits = SlewLimits(80, 10 ** rng.uniform(-1, 0.5), 10 ** rng.uniform(-1.3, 0))
    start, end = (
        Turning(rng.uniform(-25, 25, 3), rng.uniform(-0.5, 0.5, 3) * limits.rate_deg_s)
        for _ in range(2)
    )
    durations_s = np.geomspace(1, 3000, 200)
    kept = Slews.between(start, end, durations_s, limits).keep(limits)
    assert not kept[0]
    assert kept[-1]
    duration_s = durations_s[kept.argmax()]
    times_s, step_s = np.linspace(0, duration_s, 4000, retstep=True)
    turn_deg = Slews.between(start, end, np.array([duration_s]), limits).turn_deg(times_s[None])[0]
    assert np.allclose(turn_deg[[0, -1]], [start.turn_deg, end.turn_deg])
    ends_deg_s = np.diff(turn_deg, axis=0)[[0, -1]] / step_s
    assert np.allclose(ends_deg_s, [start[1], end[1]], atol=limits.accel_deg_s2 * step_s)
    top_deg_s, accel_deg_s2 = body_motion(turn_deg, step_s)
    assert np.linalg.norm(turn_deg, axis=1).max() <= limits.offset_deg
    assert top_deg_s <= limits.rate_deg_s
    assert accel_deg_s2 <= limits.accel_deg_s2


def test_from_rest_to_rest_takes_about_the_textbook_time():
    """D / v + v / a with a coast, and 2 sqrt(D / a) without."""
    end = Turning(np.array([0.0, 6.0, 8.0]), np.zeros(3))
    durations_s = np.linspace(10, 200, 1901)
    for rate_deg_s, least_s in ((0.1, 10 / 0.1 + 0.1 / 0.01), (5.0, 2 * np.sqrt(10 / 0.01))):
        limits = SlewLimits(20, rate_deg_s, 0.01)
        kept = Slews.between(AT_REST, end, durations_s, limits).keep(limits)
        assert least_s <= durations_s[kept.argmax()] <= 1.03 * least_s
