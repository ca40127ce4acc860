"""The scenario keys that say how to read a table. The scenario's sections inherit them."""

from typing import Annotated

from pydantic import BeforeValidator

from mmassoc.inputs.section import Real, Section, Text


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int and abs(value) < 10**9 else value


Column = Annotated[Text, BeforeValidator(_number_as_text)]
"""A column's heading, or its number from 1."""


class _TableKeys(Section):
    sheet: Column | None = None

    def chosen_columns(self) -> dict[str, str]:
        """The headings or numbers that the file gives, by key."""
        return self.given(*(key for key in type(self).model_fields if key.endswith("_column")))


class LogKeys(_TableKeys):
    """How to read a traffic log."""

    time_column: Column | None = None
    date_column: Column | None = None
    slot_column: Column | None = None
    size_column: Column | None = None
    zone_column: Column | None = None
    time_unit: Text | None = None
    time_format: Text | None = None
    time_zone: Text | None = None
    size_unit: Text | None = None
    max_gap_seconds: Real | None = None


class _PositionKeys(_TableKeys):
    x_column: Column | None = None
    y_column: Column | None = None
    latitude_column: Column | None = None
    longitude_column: Column | None = None


class SiteKeys(_PositionKeys):
    """How to read a site list."""

    name_column: Column | None = None
    rate_column: Column | None = None
    data_rate_column: Column | None = None
    cost_column: Column | None = None
    channels_column: Column | None = None
    blockage_column: Column | None = None
    power_column: Column | None = None
    gain_column: Column | None = None
    height_column: Column | None = None
    bias_column: Column | None = None
    azimuth_column: Column | None = None
    tilt_column: Column | None = None
    rows_column: Column | None = None
    frequency_column: Column | None = None
    bandwidth_column: Column | None = None
    model_column: Column | None = None
    enabled_column: Column | None = None
    check_totals: bool | None = None


class SpotKeys(_PositionKeys):
    """How to read a file of user positions."""

    weight_column: Column | None = None
