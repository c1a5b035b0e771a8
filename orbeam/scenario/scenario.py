"""A scenario: checked settings, the files that they name, and the engines' objects for them."""

import base64
import json
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from orbeam.errors import InputError
from orbeam.inputs import orbit_files
from orbeam.inputs.blackouts import read_blackouts
from orbeam.inputs.gain_masks import Limit, limits_from, read_mask
from orbeam.inputs.pattern_files import read_pattern
from orbeam.inputs.source import Files, Source
from orbeam.inputs.time_options import with_fallbacks
from orbeam.scenario.antenna_model import AntennaModel
from orbeam.scenario.attitudes import mounted
from orbeam.scenario.basis_choice import chooses_terms
from orbeam.scenario.keys import ends, polarisation
from orbeam.scenario.keys.antenna import PatternFile
from orbeam.scenario.keys.attitude import Boresight
from orbeam.scenario.keys.settings import Settings
from orbeam.scenario.keys.values import Direction
from orbeam.scenario.link_budget import link_from, link_warnings, with_own
from orbeam.scenario.orbit_errors import EndError, orbit_error
from orbeam.scenario.python_values import plain
from orbeam.scenario.screens import screens_for
from orbeam.scenario.sites import site_for
from orbeam.scenario.validation import parse_toml, validate, with_overrides
from orbeam.scenario.wildcards import expanded
from orbits.arrays import Floats
from orbits.attitude import Attitude
from orbits.elements import ElementSet
from orbits.geometry import Calibrator, FixedAntenna, Pair, Target
from orbits.grid import EpochGrid
from orbits.kepler import KeplerOrbit
from orbits.link import Link
from orbits.polarisation import Polarisation
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.trajectory import Span, Trajectory
from orbits.windows import Screening
from reconstruction.patterns import Pattern


def _polarisation(keys: polarisation.Polarisation | None) -> Polarisation | None:
    return Polarisation(**keys.model_dump()) if keys else None


class Scenario:
    """Made by `load_scenario`. `warnings` holds what its files gave cause for.

    The other attributes are internal.
    """

    def __init__(
        self,
        document: Mapping[str, Any],
        source: Source,
        files: Files,
        overrides: Mapping[str, Any],
    ) -> None:
        self.source, self.files = source, files
        self.overrides: dict[str, Any] = plain(overrides, files)
        merged = with_overrides(plain(document, files), self.overrides)
        self.settings: Settings = validate(merged, source, self.overrides)
        self.warnings: list[str] = []
        if source.encoding == "cp1252":
            self.warnings.append(
                f"{source.name} is not UTF-8, so it was read as Windows-1252. If a name looks "
                "wrong, save the file as UTF-8"
            )
        self._sets_used: dict[str, list[ElementSet]] = {}
        settings, campaign = self.settings, self.settings.campaign
        start_s = campaign.start.timestamp()
        self.grid = EpochGrid(start_s, start_s + 3600 * campaign.duration_h, campaign.step_s)
        self.link = self._link(settings.link.link_keys, "link")
        #: The target's nominal peak, for which power is 1; 0 if the link does not give it.
        self.peak_gain_dbi = (
            self.link.rx_gain_dbi if settings.target.role == "receive" else self.link.tx_gain_dbi
        )
        self.target = self._target()
        self.settings = settings = self._expanded()
        self.names = settings.calibrator_names
        self.screenings = [
            self.screening(self._calibrator(calibrator, f"calibrator[{index}]"), calibrator)
            for index, calibrator in enumerate(settings.calibrator)
        ]
        self.warnings += link_warnings(settings, [each.pair for each in self.screenings])
        reference = settings.antenna.reference
        self.antenna = AntennaModel(
            settings,
            self.link,
            self.pattern(reference, "antenna.reference") if reference else None,
            [
                self.pattern(file, "model.patterns", measured_only=False)
                for file in settings.model.patterns
            ],
            source,
        )
        self.blackouts, self.mask = self._blackouts(), self._mask()
        self.warnings += self.antenna.warnings
        self.warnings = list(dict.fromkeys(self.warnings))

    def __repr__(self) -> str:
        return f"<Scenario {self.settings.target.name!r} from {self.source.name}>"

    def _dated(self, source: Source) -> Source:
        campaign = self.settings.campaign
        return with_fallbacks(source, campaign.date_order, campaign.time_format)

    def _trajectory(self, orbit: ends.Orbit, key: str) -> Trajectory:
        if orbit.tle:
            inline = Source(f"{self.source.name}: {key}.tle", "\n".join(orbit.tle).encode())
            found = orbit_files.read_elements([inline], None)
            self.warnings += found.warnings
            return found.trajectory
        if orbit.file:
            files = self.files.get_all(orbit.file, f"{self.source.name}: {key}.file")
            found = orbit_files.join_orbit(
                list(map(self._dated, files.values())), orbit.id, orbit.frame, self.grid.start_s
            )
            self.warnings += found.warnings
            for name, sets in zip(files, found.sets, strict=False):
                self._sets_used.setdefault(name, []).extend(sets)
            return found.trajectory
        elements = {name: getattr(orbit, name) for name in orbit.given(*ends.ELEMENT_KEYS)}
        epoch_utc_s = orbit.epoch.timestamp() if orbit.epoch else self.grid.start_s
        return KeplerOrbit(epoch_utc_s, orbit.axis_km, **elements)

    def _loader(self, key: str) -> Callable[[str], Source]:
        return lambda name: self._dated(self.files.get(name, f"{self.source.name}: {key}"))

    def _link(self, keys: dict[str, float], where: str) -> Link:
        try:
            link = link_from(keys, self.settings.target.role == "receive")
        except ValueError as error:
            raise self.source.error(f"{where}: {error}") from None
        if self.settings.noise.subtract_receiver_noise and not (
            link.known.temperature and link.known.bandwidth
        ):
            raise self.source.error(
                f"{where}: to subtract the receiver's noise, give bandwidth_mhz and "
                "system_temperature_k, or else noise.receiver_noise_dbm"
            )
        return link

    def _place(self, end: ends.End, key: str) -> Trajectory:
        if end.orbit:
            return self._trajectory(end.orbit, f"{key}.orbit")
        assert end.site
        site, warnings = site_for(end.site, self._loader(f"{key}.site"))
        self.warnings += warnings
        return site

    def _mounted(
        self, end: ends.End, mounting: tuple[Boresight, Direction], place: Trajectory, key: str
    ) -> tuple[Attitude, Floats]:
        load = self._loader(f"{key}.attitude.file")
        with self.source.parsing():
            attitude, axes, warnings = mounted(
                end.attitude, *mounting, place, load, self.grid.start_s
            )
        self.warnings += warnings
        return attitude, axes

    def _target(self) -> Target:
        target, antenna = self.settings.target, self.settings.antenna
        place = self._place(target, "target")
        return Target(
            place,
            *self._mounted(target, (antenna.boresight, antenna.cut_axis), place, "target"),
            receives=target.role == "receive",
            polarisation=_polarisation(antenna.polarisation),
            zenith_loss_db=target.site.zenith_loss_db if target.site else 0.0,
        )

    def _expanded(self) -> Settings:
        """With a calibrator for each object that an id with a * matches."""
        orbit, calibrators = self.target.trajectory, []
        own_id = orbit.sets[0].id if isinstance(orbit, Sgp4Orbit) else None
        for index, calibrator in enumerate(self.settings.calibrator):
            key = f"calibrator[{index}]"

            def load_all(name: str, key: str = key) -> list[Source]:
                return list(
                    self.files.get_all(name, f"{self.source.name}: {key}.orbit.file").values()
                )

            try:
                calibrators += expanded(calibrator, load_all, own_id)
            except InputError:
                raise
            except ValueError as error:
                raise self.source.error(f"{key}: {error}") from None
        if calibrators == self.settings.calibrator:
            return self.settings
        self.settings = self.settings.model_copy(update={"calibrator": calibrators})
        return validate(self.document, self.source, {})

    def _calibrator(self, calibrator: ends.Calibrator, key: str) -> Calibrator:
        link = self._link(with_own(self.settings.link.link_keys, calibrator.own_link), key)
        place, antenna = self._place(calibrator, key), None
        if file := calibrator.fixed_pattern:
            source = self.files.get(file.file, f"{self.source.name}: {key}.pattern")
            pattern = read_pattern(source, link.frequency_ghz, None, False, file.set)
            if pattern.shape == "cut":
                raise source.error(
                    "a calibrator's pattern needs theta_deg, and phi_deg unless it is radial"
                )
            self.warnings += pattern.notes
            attitude, axes = self._mounted(calibrator, calibrator.mounting, place, key)
            antenna = FixedAntenna(axes, lambda at: pattern(at).clip(max=1.0), attitude)
        loss_db = calibrator.site.zenith_loss_db if calibrator.site else 0.0
        return Calibrator(place, link, antenna, loss_db, _polarisation(calibrator.polarisation))

    def _blackouts(self) -> list[Span]:
        given = self.settings.schedule.blackouts
        if isinstance(given, list):
            return [(start.timestamp(), end.timestamp()) for start, end in given]
        name = given if isinstance(given, str) else given.file
        source = self.files.get(name, f"{self.source.name}: schedule.blackouts")
        spans, warnings = read_blackouts(self._dated(source), self.grid.start_s, self.grid.end_s)
        self.warnings += warnings
        return spans

    def _mask(self) -> list[Limit]:
        given, key = getattr(self.settings.requirements, "mask", None), "requirements.mask"
        signed = self.settings.antenna.shape == "cut"
        if given is None:
            return []
        if isinstance(given, list):
            rows = np.array([[row.angle_deg, row.min_dbi, row.max_dbi] for row in given], float)
            return limits_from(rows, signed, lambda i, why: self.source.error(f"{key}[{i}]: {why}"))
        limits, warnings = read_mask(
            self.files.get(given.file, f"{self.source.name}: {key}"), signed
        )
        self.warnings += warnings
        return limits

    def pattern(self, file: PatternFile, key: str, measured_only: bool = True) -> Pattern:
        source = self.files.get(file.file, f"{self.source.name}: {key}")
        pattern = self.read_pattern(source, file.set, measured_only)
        self.warnings += pattern.notes
        return pattern

    def read_pattern(self, source: Source, wanted_set: int | None, measured_only: bool) -> Pattern:
        """`measured_only` leaves out the rows of a `pattern.csv` that are not covered."""
        link, as_cut = self.link, self.settings.antenna.shape == "cut"
        return read_pattern(
            source, link.frequency_ghz, self.peak_gain_dbi, as_cut, wanted_set, measured_only
        )

    def screening(self, end: Calibrator, keys: ends.Calibrator | None = None) -> Screening:
        pair = Pair(self.target, end)
        screens = screens_for(self.settings, keys, pair)
        return Screening(pair, screens, self.grid, self.settings.schedule.dwell_s)

    def require_calibrator(self) -> None:
        if not self.names:
            raise self.source.error(
                "there is no [[calibrator]]. Add one, or let `orbeam search` find one"
            )

    def trajectory_of(self, calibrator: int) -> Trajectory:
        trajectory = self.screenings[calibrator].pair.calibrator.trajectory
        assert isinstance(trajectory, Trajectory), "only a search screens a fleet"
        return trajectory

    @cached_property
    def orbit_errors(self) -> list[EndError]:
        """Of the target, and then of each calibrator. A site has no key and no error."""
        settings, found = self.settings, []
        tables: list[ends.Target | ends.Calibrator] = [settings.target, *settings.calibrator]
        trajectories = [self.target.trajectory, *map(self.trajectory_of, range(len(self.names)))]
        names = [settings.target.name, *self.names]
        for index, (name, table, path) in enumerate(zip(names, tables, trajectories, strict=True)):
            key = f"calibrator.{index - 1}" if index else "target"
            error = orbit_error(table.orbit_error, path, settings.noise, self.grid.start_s)
            found.append(
                EndError(name, key if table.orbit else "", path, error, table.orbit_error is None)
            )
        return found

    @property
    def inputs(self) -> list[Source]:
        return [self.source, *self.files.used.values()]

    @property
    def document(self) -> dict[str, Any]:
        """The settings as they were given, with any overrides."""
        return self.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        if not overrides:
            return self
        files = Files(self.files.folder, self.files.kept | self.files.used)
        changed = Scenario(self.document, self.source, files, overrides)
        changed.overrides = self.overrides | changed.overrides
        return changed

    def packed(self) -> dict[str, Any]:
        """All that `unpack` needs, as JSON values. Of a catalogue it keeps the sets in use."""
        files: dict[str, dict[str, str]] = {}
        for name, source in self.files.used.items():
            if name in self._sets_used:
                # Of joined catalogues, one may hold nothing that is in use.
                if sets := self._sets_used[name]:
                    files[name] = {"text": orbit_files.excerpt(sets)}
            elif source.content.startswith(b"PK"):
                files[name] = {"base64": base64.b64encode(source.data).decode()}
            else:
                files[name] = {"text": source.text}
        # Defaults are written out, so that a later release's defaults can't change this one.
        settings = self.settings.model_dump(mode="json", exclude_none=True)
        if chooses_terms(self.settings):
            # Written out, this one would count as given, and set the number of terms.
            del settings["model"]["energy_tolerance"]
        return {"settings": settings, "files": files}

    def __copy__(self) -> Self:
        """Or `copy` would go by `__reduce__`, and hand out the one that `_revive` keeps."""
        view = object.__new__(type(self))
        vars(view).update(vars(self))
        return view

    def __reduce__(self) -> tuple[Callable[[str, str], "Scenario"], tuple[str, str]]:
        return _revive, (json.dumps(self.packed()), self.source.name)


def _migrated(settings: dict[str, Any]) -> dict[str, Any]:
    """Plans from before `clock_s` wrote out position_km = 0 where it was not given."""
    noise = settings.get("noise")
    if isinstance(noise, dict) and "clock_s" not in noise and noise.get("position_km") == 0:
        return settings | {"noise": {k: v for k, v in noise.items() if k != "position_km"}}
    return settings


def unpack(packed: dict[str, Any], source: Source) -> Scenario:
    kept = {
        name: Source(
            f"{source.name}: {name}",
            base64.b64decode(entry["base64"]) if "base64" in entry else entry["text"].encode(),
        )
        for name, entry in packed["files"].items()
    }
    folder = source.path.parent if source.path else Path()
    return Scenario(_migrated(packed["settings"]), source, Files(folder, kept), {})


@lru_cache(maxsize=4)
def _revive(packed: str, name: str) -> Scenario:
    """Cached, because a worker gets the same scenario with task after task."""
    return unpack(json.loads(packed), Source(name, b""))


def scenario_from(
    given: Source | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """From a file, or from its tables. The paths in those start from the current folder."""
    if isinstance(given, Source):
        return Scenario(parse_toml(given), given, Files(Path(given.name).parent), overrides or {})
    return Scenario(given, Source("the scenario", b""), Files(Path()), overrides or {})
