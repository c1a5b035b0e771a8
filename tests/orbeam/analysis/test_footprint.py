"""Contours on the ground, against Skyfield's places."""

import json

import numpy as np
import pandas as pd
import pytest
from skyfield.api import EarthSatellite, wgs84

import orbeam
from orbeam.exports.geojson import split_at_antimeridian
from orbeam.inputs.columns import seconds
from orbits.ground import ground_points_deg
from tests.helpers import SCALE, example, log_at, skyfield_times


def test_a_ray_meets_the_ellipsoid_where_skyfield_puts_that_place():
    origin_km = np.array([20000.0, -30000.0, 9000.0])
    places_deg = np.array([[-56.0, 61.5], [-80.0, -20.0]])
    toward = np.array([wgs84.latlon(lat, lon).itrs_xyz.km for lon, lat in places_deg]) - origin_km
    assert np.allclose(ground_points_deg(origin_km, toward), places_deg, atol=1e-6)
    assert np.isnan(ground_points_deg(origin_km, np.array([origin_km, [0, 0, 1.0]]))).all()


def test_a_line_is_cut_at_the_antimeridian():
    parts = split_at_antimeridian(np.array([[178.0, 0], [-178, 4], [-179, 6], [179, 8]]))
    assert [part.tolist() for part in parts] == [
        [[178, 0], [180, 2]],
        [[-180, 2], [-178, 4], [-179, 6], [-180, 7]],
        [[180, 7], [179, 8]],
    ]


def test_the_half_power_contour_lies_around_a_beam_that_looks_left(tmp_path):
    changes = {
        "antenna.boresight": {"off_nadir_deg": 15, "azimuth_deg": 90},
        "antenna.sector_deg": [0, 40],
        "antenna.beamwidth_deg": 40,
        "antenna.polarisation": None,
        "calibrator.polarisation": None,
        "target.orbit_error": "none",
        "link.rx_gain_dbi": 35,
        "noise": {"gain_db": 0.02},
    }
    scenario = example("cubesat", changes)
    utc_s = seconds(orbeam.opportunities(scenario).candidates["time_utc"])[::3]

    def beam(angles_deg):
        cone_deg = np.degrees(np.arccos(np.cos(np.radians(angles_deg)).prod(axis=1)))
        return 10 ** (-0.3 * (cone_deg / 20) ** 2)

    result = orbeam.reconstruct(scenario, log_at(scenario, utc_s, beam))
    result.save(tmp_path, report=False)
    features = json.loads((tmp_path / "footprint.geojson").read_text())["features"]
    (ring,) = (each for each in features if each["properties"]["relative_db"] == -3)
    time = skyfield_times(np.array([pd.Timestamp(ring["properties"]["time_utc"]).timestamp()]))[0]
    target = EarthSatellite(*scenario.settings.target.orbit.tle, ts=SCALE).at(time)
    up, left = target.position.km, np.cross(target.position.km, target.velocity.km_per_s)
    tilt = np.radians(15)
    boresight = np.sin(tilt) * left / np.linalg.norm(left) - np.cos(tilt) * up / np.linalg.norm(up)
    for longitude_deg, latitude_deg in ring["geometry"]["coordinates"][0][::45]:
        sight = wgs84.latlon(latitude_deg, longitude_deg).at(time).position.km - up
        cone_deg = np.degrees(np.arccos(sight @ boresight / np.linalg.norm(sight)))
        assert 6.5 - 3 * (cone_deg / 20) ** 2 == pytest.approx(
            ring["properties"]["gain_dbi"], abs=0.1
        )
    assert {"footprint", "polar"} <= set(result.figures())


def test_a_beam_that_misses_the_earth_has_none(map_result, tmp_path):
    assert "footprint.geojson" not in [
        path.name for path in map_result.save(tmp_path, report=False)
    ]
