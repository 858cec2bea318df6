"""Where JSF keeps what. Names are Ge0MLib's. Offsets and sizes are those of the body, after the 16-byte header."""

from towline_formats.recognition.sonar import JSF_FRAMING
from towline_formats.sonar.layout import Layout, Row
from towline_formats.sonar.units import GEOGRAPHIC, GRID, Unit

FRAMING = JSF_FRAMING
SONAR, SIDE_SCAN, SYSTEM = 80, 82, 182
SERIAL, NMEA, ATTITUDE, PRESSURE, DOPPLER, SITUATION, SITUATION_2, CABLE, KP, CONTAINER = (
    2000, 2002, 2020, 2060, 2080, 2090, 2091, 2100, 2101, 2111,
)  # fmt: skip
PINGS = (SONAR, SIDE_SCAN)
SETTINGS = (181, SYSTEM)
SUB_BOTTOM = 0
UNITS = {
    1: Unit("millimetres", GRID, 1000),
    2: Unit("minutes", GEOGRAPHIC, 600_000),
    3: Unit("decimetres", GRID, 10),
    4: Unit("centimetres", GRID, 100),
    255: Unit("ddmm", GEOGRAPHIC, 10_000, has_minutes=True),
}
SAMPLE_TYPES = {0: ("<u2", 1), 1: ("<i2", 2), 2: ("<i2", 1), 3: ("<i2", 1), 4: ("<u2", 1), 9: ("<i2", 2)}
"""By data format: the type of a value, and the values in a sample."""
DEGREES_PER_COUNT = 180 / 32_768

HEADER = Layout(
    16,
    (0, "u2", "MarkerForStart"),
    (2, "u1", "VersionOfProtocol SessionIdentifier"),
    (4, "u2", "MessageType"),
    (6, "u1", "CommandType Subsystem ChannelMulti SequenceNumber"),
    (12, "u4", "SizeFollowingMessage"),
    prefix="H",
)


def _message(size: int, *rows: Row) -> Layout:
    return Layout(HEADER.size + size, *((HEADER.size + at, code, names) for at, code, names in rows), start=HEADER)


def _axes(axes: str, suffix: str) -> str:
    return " ".join(axis + suffix for axis in axes.split())


_TIME = (0, "i4", "TimeInSeconds MillisecondsCurrentSecond")
_SOURCE = (8, "u1", "Source")

MESSAGES = {
    SONAR: _message(
        240,
        (0, "i4", "PingTime"),
        (4, "u4", "StartingDepth PingNumber"),
        (16, "u2", "MSB LSB LSB2"),
        (28, "i2", "IdCode"),
        (30, "u2", "ValidityFlag"),
        (34, "i2", "DataFormat FishAft FishStb"),
        (44, "f4", "KilometerPipe"),
        (80, "i4", "X Y"),
        (88, "i2", "CoordinateUnits"),
        (90, "S24", "AnnotationString"),
        (114, "u2", "NumberDataSamples"),
        (116, "u4", "SamplingInterval"),
        (120, "u2", "GainFactorAdc"),
        (122, "i2", "PulsePower"),
        (126, "u2", "ChirpStartingFrequency ChirpEndingFrequency SweepLength"),
        (132, "i4", "Pressure Depth"),
        (140, "u2", "SampleFreq OutgoingPulseId"),
        (144, "i4", "Altitude"),
        (148, "f4", "SoundSpeed MixerFreq"),
        (156, "i2", "Year Day Hour Minute Second TimeBasis WeightingFactor NumberOfPulses"),
        (172, "u2", "CompassHeading"),
        (174, "i2", "Pitch Roll TowElectronicsTemperature"),
        (182, "i2", "TriggerSource"),
        (184, "u2", "MarkNumber"),
        (186, "i2", "NmeaHour NmeaMinutes NmeaSeconds NmeaCourse NmeaSpeed NmeaDay NmeaYear"),
        (200, "u4", "MillisecondsToday"),
        (204, "u2", "MaximumAbsoluteValueADC"),
        (210, "S6", "SoftwareVersionNumber"),
        (216, "i4", "InitialSphericalCorrectionFactor"),
        (220, "u2", "PacketNumber"),
        (222, "i2", "DecimationFactor DecimationFactorAfterFFT WaterTemperature"),
        (228, "f4", "Layback"),
        (236, "u2", "CableOut"),
        (48, "f4", "Heave"),  # last, like its column in a CSV
    ),
    SIDE_SCAN: _message(
        80,
        (0, "u2", "Subsystem ChannelNumber"),
        (4, "u4", "PingNumber"),
        (8, "u2", "PacketNumber TriggerSource"),
        (12, "u4", "NumberDataSamples SampleInterval StartingDepth"),
        (24, "i2", "WeightingFactor"),
        (26, "u2", "GainFactorAdc MaximumAbsoluteValueAdc RangeSetting PulseIdentifier MarkNumber DataFormat"),
        (38, "u1", "NumberSimultaneousPulses"),
        (40, "u4", "MillisecondsToday"),
        (44, "i2", "Year"),
        (46, "u2", "Day Hour Minute Second CompassHeading"),
        (56, "i2", "Pitch Roll Heave Yaw"),
        (64, "u4", "Pressure"),
        (68, "u2", "TemperatureInUnits"),
        (70, "i2", "WaterTemperature"),
        (72, "i4", "Altitude"),
    ),
    SYSTEM: _message(
        24,
        (0, "i4", "SystemType LowRateIO VersionNumberSonarSoftware NumberSubsystems NumberSerialPortDevices"),
        (20, "i4", "SerialNumberTowVehicle"),
    ),
    SERIAL: _message(12, _TIME, _SOURCE),
    NMEA: _message(12, _TIME, _SOURCE),
    ATTITUDE: _message(
        44,
        _TIME,
        (12, "i2", "AccelerationX AccelerationY AccelerationZ RateGyroX RateGyroY RateGyroZ"),
        (24, "i2", "PitchMultiply RollMultiply TemperatureInUnits"),
        (30, "u2", "DeviceSpecificInfo"),
        (32, "i2", "Heave"),
        (34, "u2", "Heading"),
        (36, "i4", "DataValidFlags"),
        (40, "i2", "Yaw"),
    ),
    PRESSURE: _message(
        76, _TIME, (12, "i4", "Pressure TemperatureInUnits Salinity DataValidFlags Conductivity VelocityOfSound Depth")
    ),
    DOPPLER: _message(
        72,
        _TIME,
        (12, "u4", "Flags"),
        (16, "4i4", "DistanceToBottom"),
        (32, "i2", f"{_axes('X Y Z', 'Velocity')} {_axes('X Y Z', 'Velocity2')}"),
        (44, "u2", "Depth"),
        (46, "i2", "Pitch Roll"),
        (50, "u2", "Heading Salinity"),
        (54, "i2", "TemperatureInUnits SoundVelocity"),
    ),
    SITUATION: _message(
        276,
        _TIME,
        (12, "u4", "ValidityFlags"),
        (20, "u8", "Timestamp"),
        (28, "f8", "Latitude Longitude Depth Heading Pitch Roll"),
        (76, "f8", f"{_axes('X Y Z', 'RelativePosition')} {_axes('X Y Z North East Down', 'Velocity')}"),
        (148, "f8", f"{_axes('X Y Z', 'Rate')} {_axes('X Y Z', 'Acceleration')}"),
        (196, "f8", _axes("Latitude Longitude Depth Heading Pitch Roll", "Deviation")),
    ),
    SITUATION_2: _message(
        100,
        _TIME,
        _SOURCE,
        (12, "u4", "ValidityFlags"),
        (16, "u1", "Velocity12Directions"),
        (20, "u8", "Timestamp"),
        (28, "f8", "Latitude Longitude"),
        (
            44,
            "f4",
            "Depth Altitude Heave Velocity1 Velocity2 VelocityDown Pitch Roll Heading SoundSpeed WaterTemperature",
        ),
    ),
    CABLE: _message(
        32,
        _TIME,
        (12, "f4", "CableLength CableSpeed"),
        (20, "i2", "CableLengthValidFlag CableSpeedValidFlag CableCounterError CableTensionValidFlag"),
        (28, "f4", "CableTension"),
    ),
    KP: _message(20, _TIME, _SOURCE, (12, "f4", "KP"), (16, "i2", "FlagValidKpValue FlagKpReportError")),
    CONTAINER: _message(12, _TIME),
}
