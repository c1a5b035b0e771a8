"""The scenario file: errors, limits, Windows habits and the schema."""

import json
import tomllib

import jsonschema
import pytest

import orbeam
from orbeam.cli.starting import schema_text
from orbeam.scenario.scenario import scenario_from
from tests.helpers import EXAMPLES, ROOT, example, source

TEXT = (EXAMPLES / "tle.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "duration_h",
            "duraton_h",
            r"line 6: unknown key campaign.duraton_h. Did you mean duration_h\?",
        ),
        ("[screening]", "[screenig]", "Did you mean screening"),
        ("gain_db = 0.05", "dwell_s = 1", r"noise.dwell_s. It belongs in \[schedule\]"),
        ("elements = 64", "elemnts = 64", "antenna.array.elemnts. Did you mean elements"),
        ("step_s = 10", "step_s = -1", "line 7: campaign.step_s = -1: should be greater"),
        ("step_s = 10", 'step_s = "10"', "should be a number, without quotes"),
        ("step_s = 10", "step_s = nan", "step_s = nan"),
        ("step_s = 10", "step_s = 0.000001", "86,400,000,001 epochs; the limit is 200,000,000"),
        ("step_s = 10", "step_s = 0,5", "line 7.*decimals with a point"),
        ("grid_points = 401", "grid_points = 1000000000", "past the limit of 20,001"),
        ("samples = 32", "samples = 1000000", "past the limit of 5,000"),
        ("samples = 32", "target_error_db = 0.2", "so it is negative"),
        ("[-10, 10]", "[10, -10]", r"sector_deg = \[10, -10\]: the first value must be below"),
        ('cut_axis = "left"', 'cut_axis = "port"', "cut_axis = 'port': should be 'ahead'"),
        ('cut_axis = "left"', "cut_axis = [2, 0, -0.07]", "not parallel"),
        ('attitude = "lvlh"', 'attitude = { fil = "a" }', "target.attitude.fil. Did you mean file"),
        (
            'attitude = "lvlh"',
            'attitude = { file = "none.aem" }',
            "target.attitude.file: can't read",
        ),
        ("frequency_ghz = 26", "", "frequency_ghz is missing"),
        (
            'name = "Example calibrator"',
            "orbit.altitude_km = 500",
            r"calibrator\[0\].orbit: give exactly one",
        ),
        ("[campaign]", "format_version = 2\n[campaign]", "upgrade Orbeam"),
    ],
)
def test_a_bad_scenario_names_key_value_and_rule(old, new, words):
    with pytest.raises(orbeam.InputError, match=words):
        scenario_from(source(TEXT.replace(old, new, 1)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_on_windows(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/closed.csv").write_text("start,end\n2026-10-01T01:00Z,2026-10-01T02:00Z\n")
    text = TEXT.replace("Example target", "Pléiades") + "blackouts = 'data\\closed.csv'\n"
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scenario = orbeam.load_scenario(tmp_path / "s.toml")
    assert scenario.settings.target.name == "Pléiades" and len(scenario.blackouts) == 1
    assert bool(scenario.warnings) == (encoding == "cp1252")


def test_overrides():
    scenario = example("tle", {"calibrator[0].rx_gain_dbi": 30, "schedule.target_error_db": -50})
    assert scenario.screenings[0].pair.calibrator.link.rx_gain_dbi == 30
    assert scenario.settings.schedule.samples is None
    assert example("tle", {"target.attitude": "LVLH"}).settings.target.attitude == "lvlh"
    with pytest.raises(orbeam.InputError, match=r"^overrides: unknown key schedule\.sample"):
        example("tle", {"schedule.sample": 3})


def test_published_schema_is_current_and_fits_the_scenarios(shared):
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text())

    def keys(document):
        return {name: sorted(table["properties"]) for name, table in document["$defs"].items()}

    assert keys(schema) == keys(json.loads(schema_text()))
    for path in [*EXAMPLES.glob("*.toml"), *shared.glob("cases/*.toml")]:
        document = json.loads(json.dumps(tomllib.loads(path.read_text()), default=str))
        jsonschema.validate(document, schema)
    document["campaign"]["stepp_s"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, schema)
