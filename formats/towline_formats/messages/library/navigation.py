"""The instruments whose layouts stand beside the decoders: navigation sensors, cable counters, magnetometers."""

from towline_formats.messages import cable, magnetometers, motion, nmea, survey_systems, usbl
from towline_formats.messages.checksums import Check
from towline_formats.messages.fields import Mark, Number
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import COVERED_FROM, COVERED_TO, WRITTEN_SUM, Delimited

_FIXES = (nmea.GGA, nmea.GNS, nmea.RMC, nmea.GLL, nmea.GST, nmea.ZDA, nmea.VTG)
_HEADINGS = (nmea.HDT, nmea.THS, nmea.HDG, nmea.ROT)

RAPP = Delimited(
    "Rapp",
    Number("WinchNum", essential=True),
    *map(Number, ("WinchMode", "MotorLength", "MotorTension", "CableSpd", "WinchAlarm", "CableLen", "CableTension")),
    opening=["@", Mark(COVERED_FROM), "RCWD,"],
    closing=[Mark(COVERED_TO), r"\*", Mark(WRITTEN_SUM, "[0-9A-Fa-f]{2}")],
    check=Check(),
    distinctive=True,
    about="Rapp winch; tensions are in tonnes",
)

ENTRIES = (
    RAPP,
    Instrument("gnss", "any GNSS receiver that sends NMEA", _FIXES, 4800, 1),
    Instrument("gyro", "any gyro or compass that sends NMEA", _HEADINGS, 4800, 1),
    Instrument(
        "seapath",
        "Kongsberg Seapath, in NMEA",
        (motion.PSXN23, motion.PSXN20, motion.PSXN22, *_FIXES, *_HEADINGS),
        9600,
        1,
    ),
    Instrument("pashr", "POS MV or another sensor that sends PASHR", (motion.PASHR, *_FIXES, *_HEADINGS), 19_200, 1),
    Instrument("tss1", "any motion sensor that sends TSS1", (motion.TSS1,), 9600, 1),
    Instrument("em3000", "any motion sensor that sends Simrad's EM3000", (motion.EM3000,), 19_200, 1),
    Instrument("hipap", "Kongsberg HiPAP or HPR USBL", (usbl.PSIMSSB, usbl.PSIMSNS), 9600, 10),
    Instrument("sonardyne", "Sonardyne USBL", (usbl.PSONLLD, usbl.PSIMSSB), 9600, 10),
    Instrument("gaps", "iXblue GAPS or Posidonia USBL", (usbl.PTSAG,), 57_600, 10),
    Instrument("trackpoint", "Trackpoint II, or a USBL that imitates it", (usbl.TP2C,), 9600, 10),
    Instrument("lci90", "LCI-90 or LCI-90i winch display", (cable.LCI90,), 38_400, 1),
    Instrument("rapp", "Rapp winch", (RAPP,), 9600, 1),
    Instrument("hytek", "HYTek T-count cable counter", (cable.HYTEK,), 9600, 1),
    Instrument("cmax", "C-Max cable counter", (cable.CMAX, cable.CMAX_RAW), 9600, 1),
    Instrument("mkii", "MKII cable counter", (cable.MKII, cable.MKII_SPEED), 9600, 1),
    Instrument("seaspy", "Marine Magnetics SeaSpy", (magnetometers.SEASPY, magnetometers.SEASPY_GRADIOMETER), 9600, 10),
    Instrument("g882", "Geometrics G-882", (magnetometers.G882,), 9600, 1),
    Instrument("tide", "tide gauge", (survey_systems.TIDE,), 9600, 600),
    Instrument("raw", "anything that is only to be logged, with no warning that it is not understood", ()),
)
