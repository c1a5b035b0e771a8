"""The whole scenario file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from orbeam.inputs.names import name_key
from orbeam.scenario.keys.antenna import Antenna, Model
from orbeam.scenario.keys.campaign import Campaign, Schedule, Screening
from orbeam.scenario.keys.design import Design
from orbeam.scenario.keys.ends import Calibrator, Target
from orbeam.scenario.keys.link import Link, Noise
from orbeam.scenario.keys.requirements import Requirements
from orbeam.scenario.keys.scan import Scan
from orbeam.scenario.keys.values import Table


class Settings(Table):
    """An Orbeam scenario."""

    format_version: Literal[1] = 1
    campaign: Campaign
    target: Target
    calibrator: Annotated[
        list[Calibrator], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)
    ] = []
    antenna: Antenna
    screening: Screening = Screening.model_construct()
    link: Link
    noise: Noise = Noise.model_construct()
    model: Model = Model.model_construct()
    schedule: Schedule = Schedule.model_construct()
    scan: Scan | None = None
    design: Design | None = None
    requirements: Requirements | None = None

    @property
    def calibrator_names(self) -> list[str]:
        return [c.name or f"calibrator {n}" for n, c in enumerate(self.calibrator, 1)]

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        keys = [name_key(name) for name in self.calibrator_names]
        for name in self.calibrator_names:
            if keys.count(name_key(name)) > 1:
                raise ValueError(f"two calibrators are named {name!r}; give each its own name")
        return self
