"""Instruments in sea water, most of which send bare numbers."""

from collections.abc import Mapping
from typing import Any

from towline_formats.elementwise import NAN, Values, missing, present, unless, where
from towline_formats.messages.fields import (
    HEX,
    Converted,
    Date,
    Field,
    Group,
    Latitude,
    Longitude,
    Mark,
    Number,
    Text,
    TimeOfDay,
    optional,
)
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Delimited, Line, Row
from towline_formats.messages.library.parts import own_clock, real
from towline_formats.units import FOOT, KNOT, KNOT_IN_KMH

_LEAST_SOUND_SPEED = 1300
_MOST_CONDUCTIVITY = 9


def _sea_temperature(decimals: int) -> Number:
    """The point and the count of decimals tell it from the rest of a line that has lost its start."""
    pattern = rf" *+([-+]?\d\d?\.\d{{1,{decimals}}})"
    return Number("WaterTemperature", -6, 50, pattern=pattern, essential=True)


def _sbe45(lone_is_salinity: bool) -> Delimited:
    def sort_values(row: Row) -> Row:
        """Each value is there only if it is switched on, and one format swaps two, but their sizes tell them apart."""
        sent = [row[f"_{place}"] for place in ("second", "third", "fourth")]
        sound_speed = NAN * sent[0]
        for value in sent:
            sound_speed = where(value > _LEAST_SOUND_SPEED, value, sound_speed)
        one, other = (unless(value > 60, value) for value in sent[:2])
        is_pair = present(other) | (present(sent[2]) & missing(other))
        is_salinity = (one > _MOST_CONDUCTIVITY) | (one > other) | where(is_pair, False, lone_is_salinity)
        return {
            "Conductivity": where(is_salinity, unless(other > _MOST_CONDUCTIVITY, other), one),
            "Salinity": where(is_salinity, one, other),
            "SoundSpeed": sound_speed,
        }

    return Delimited(
        "SBE45",
        _sea_temperature(4),
        tail=[Number(f"_{place}", -1, 1700) for place in ("second", "third", "fourth")],
        derive=sort_values,
        bare=True,
        example="9.3978, 3.41084, 31.4794, 1483.348",
        about="Sea-Bird SBE 45 thermosalinograph",
    )


def _is_sea_water(values: Mapping[str, Any]) -> bool:
    """Whether the sound speed follows from temperature and salinity, by Medwin's formula."""
    warmth, salt = values["WaterTemperature"], values["Salinity"] - 35
    expected = 1449.2 + 4.6 * warmth - 0.055 * warmth**2 + 0.00029 * warmth**3 + (1.34 - 0.01 * warmth) * salt
    return bool(abs(values["SoundSpeed"] - expected) < 1.5)


SBE38 = Delimited("SBE38", _sea_temperature(6), bare=True, example="21.7652", about="Sea-Bird SBE 38 thermometer")


def _hex(column: str, digits: int, **options: Any) -> Number:
    return Number(column, pattern=f"([0-9A-Fa-f]{{{digits}}})", kind=HEX, **options)


def _sbe21(*remote: Field) -> Line:
    return Line(
        "SBE21",
        optional(Mark("is_counted", "#")),
        _hex("TemperatureFrequency", 4, scale=1 / 19, offset=2100),
        _hex("ConductivityFrequency", 4),
        *remote,
        *[optional(_hex("AuxiliaryVolt", 3, scale=1 / 819))] * 4,
        Group("(?(is_counted)", _hex("SampleNumber", 4), ")"),
        derive=lambda row: {"ConductivityFrequency": (2100 * row["ConductivityFrequency"] + 6_250_000) ** 0.5},
        rare=("SampleNumber",),
        bare=True,
        example="A80603DA" + "1B5800" * len(remote),
        about="Sea-Bird SBE 21 thermosalinograph; its calibration turns the frequencies into values",
    )


class _SoundSpeed(Number):
    """Seven digits are mm/s, and zeros mean that the probe is in air."""

    def convert(self, *captured: Values) -> Converted:
        speed = unless(captured[0] == 0, where(captured[0] > 10_000, captured[0] / 1000, captured[0]))
        return (speed,), (speed < _LEAST_SOUND_SPEED) | (speed > 2000)


_SOUND_SPEED = _SoundSpeed("SoundSpeed", pattern=r"(\d{4}\.\d+|\d{7})", essential=True)
SV = Delimited("SV", _SOUND_SPEED, bare=True, example="1537.965", about="sound speed alone")


def _valeport(others: Group, example: str) -> Line:
    return Line(
        "Valeport",
        "[ \t]*",
        others,
        _SOUND_SPEED,
        "[ \t]*",
        rare=others.columns,
        bare=True,
        example=example,
        about="Valeport mini series sound speed probe",
    )


def _before_speed(column: str, *limits: float, scale: float = 1) -> Number:
    return Number(column, *limits, pattern=r"([-+]?\d+\.\d+)[ \t]+", scale=scale)


_PRESSURE, _WARMTH = _before_speed("WaterPressure", -20), _before_speed("WaterTemperature", -6, 50)
_ALL_THREE, _TWO = "10.351 21.488 1506.739", "10.351 1506.739"

KROHNE = Delimited(
    "Krohne",
    *map(real, ("FlowSpeed", "Flow", "CoilTemperature", "Conductivity")),
    bare=True,
    example="0.364,3.86,20.24,0.74053",
    about="Krohne Optiflux flow meter",
)

TURNER = Delimited(
    "TurnerC6",
    Date(r"(\d\d?)/(\d\d?)/(\d\d)", "mdy", "_clock_day"),
    TimeOfDay("_clock_seconds", ":", or_empty=False, hour=r"\d\d?"),
    *map(real, ("Phycoerythrin", "Cdom", "Chlorophyll", "CrudeOil", "Turbidity", "SensorDepth", "WaterTemperature")),
    delimiter=" ",
    derive=own_clock,
    bare=True,
    example="12/05/18 23:58:06 2.88 3.36 119.08 169.32 424.48 11.98 10.06",
    about="Turner C6 fluorometer, with these five sensors in this order",
)

_CO2 = (
    Group(
        " *+", Date(r"(\d{4})(\d{3})", "yj", "_clock_day"), Number("_clock_seconds", pattern=r"(\.\d+)", scale=86_400)
    ),
    *map(real, ("Co2Signal", "CellTemperature", "CellPressure", "GasFlow", "Co2Fraction", "Co2Pressure")),
    *map(real, ("EquilibratorTemperature", "EquilibratorSbe38", "Valve")),
    Group(" *+", Text("Gas", r"[^\s,]+")),
)
_CO2_EXAMPLE = "2014212.99355 2731.27 41.56 1022.68 50.45 388.13 382.06 21.72 21.85 0.00 Equil"

PCO2 = Delimited(
    "PCO2",
    *_CO2,
    delimiter=" ",
    derive=own_clock,
    irregular=True,
    bare=True,
    example=_CO2_EXAMPLE,
    about="LDEO pCO₂ system",
)

PCO2_MERGED = Delimited(
    "PCO2Merged",
    *_CO2,
    Group(" *+", Latitude(separator=" ?")),
    Group(" *+", Longitude(separator=" ?")),
    Number("GpsCourseT", 0, 360),
    Number("GpsSpeed", scale=KNOT_IN_KMH),
    *map(Number, ("WaterTemperature", "Salinity", "AirPressure")),
    Number("TrueWindSpeed", scale=KNOT),
    Number("TrueWindDirection", 0, 360),
    derive=own_clock,
    irregular=True,
    bare=True,
    example=_CO2_EXAMPLE.replace(" ", ", ") + ", 4811.99 N,12306.83 W,95.08,8.5,9.14,31.38,1019.6,4.5,57.9",
    about="LDEO pCO₂ system, with the ship's data after its own",
)

ENTRIES = (
    Instrument("sbe45", "Sea-Bird SBE 45, with one to four values", (_sbe45(False),), 9600, 10, _is_sea_water),
    Instrument("sbe45-salinity", "the same without conductivity, in water below 9 psu", (_sbe45(True),), 9600, 10),
    Instrument("sbe38", "Sea-Bird SBE 38 thermometer", (SBE38,), 9600, 10),
    Instrument("sbe21", "Sea-Bird SBE 21; it has 7 bits and even parity", (_sbe21(),), 4800, 10),
    Instrument(
        "sbe21-remote",
        "the same with a remote thermometer",
        (_sbe21(_hex("RemoteFrequency", 6, scale=1 / 256)),),
        4800,
        10,
    ),
    Instrument(
        "valeport",
        "Valeport mini series: sound speed alone, or after pressure in dbar and temperature",
        (_valeport(optional(_PRESSURE, _WARMTH), _ALL_THREE),),
        19_200,
        1,
    ),
    Instrument("valeport-pressure", "the same with pressure only", (_valeport(Group(_PRESSURE), _TWO),), 19_200, 1),
    Instrument("valeport-temperature", "with temperature only", (_valeport(Group(_WARMTH), _TWO),), 19_200, 1),
    Instrument(
        "valeport-metres",
        "with depth in metres, and temperature or not",
        (_valeport(Group(_before_speed("Depth"), optional(_WARMTH)), _ALL_THREE),),
        19_200,
        1,
    ),
    Instrument(
        "valeport-feet",
        "with depth in feet, and temperature or not",
        (_valeport(Group(_before_speed("Depth", scale=FOOT), optional(_WARMTH)), _ALL_THREE),),
        19_200,
        1,
    ),
    Instrument("aml", "AML SV Xchange, or any probe that sends the sound speed alone", (SV,), 38_400, 1),
    Instrument("krohne", "Krohne Optiflux flow meter", (KROHNE,), None, 1),
    Instrument("turner-c6", "Turner C6 fluorometer", (TURNER,), 9600, 10),
    Instrument("pco2", "LDEO pCO₂ system, alone or with the ship's data", (PCO2, PCO2_MERGED), None, 600),
)
