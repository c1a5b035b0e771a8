"""What the antenna must meet."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from orbeam.scenario.keys.values import (
    Decibels,
    FileName,
    HalfTurn,
    Signed,
    Table,
    number,
    rising,
    shorthand,
)

_Width = Annotated[float, number(0, 360)]


class MaskRow(Table):
    """A limit runs straight, in dB, to the next row if that has it too."""

    angle_deg: Signed
    min_dbi: Decibels | None = None
    max_dbi: Decibels | None = None


class MaskFile(Table):
    """A table of `angle_deg` with `min_dbi` or `max_dbi`."""

    file: FileName


def _as_rows(value: object) -> object:
    """A mask may be written by columns, where nan leaves a cell empty, or as its only row."""
    if not isinstance(value, dict) or "file" in value:
        return value
    lengths = {len(column) for column in value.values() if isinstance(column, list)} or {1}
    if len(lengths) > 1:
        raise ValueError("its lists must be equally long; write nan where a row has no limit")
    (count,) = lengths
    columns = {k: v if isinstance(v, list) else [v] * count for k, v in value.items()}
    rows = [{key: column[row] for key, column in columns.items()} for row in range(count)]
    return [{key: cell for key, cell in row.items() if cell == cell} for row in rows]


_MaskRows = Annotated[list[MaskRow], Field(min_length=1)]
GainMask = Annotated[
    Annotated[_MaskRows, Tag("Rows")] | Annotated[MaskFile, shorthand("file"), Tag("File")],
    Discriminator(lambda value: "Rows" if isinstance(value, list) else "File"),
    BeforeValidator(_as_rows, json_schema_input_type=_MaskRows | str | dict[str, Any]),
]


class Requirements(Table):
    """Each gets a verdict. On a map, `beamwidth_deg` holds along both axes."""

    peak_gain_dbi: Annotated[tuple[Decibels, Decibels], AfterValidator(rising)] | None = None
    beamwidth_deg: Annotated[tuple[_Width, _Width], AfterValidator(rising)] | None = None
    max_pointing_offset_deg: HalfTurn | None = None
    max_sidelobe_db: Decibels | None = None
    mask: GainMask | None = None

    @model_validator(mode="after")
    def _below_the_peak(self) -> Self:
        if self.max_sidelobe_db is not None and self.max_sidelobe_db > 0:
            raise ValueError(
                f"max_sidelobe_db counts from the peak, so write {-self.max_sidelobe_db:g}"
            )
        return self
