"""Where XTF keeps what. Names and their prefixes are Ge0MLib's, misspellings included."""

from towline_formats.recognition.sonar import XTF_FILE_FORMAT, XTF_FRAMING, XTF_HEADER_STEP
from towline_formats.sonar.layout import Layout
from towline_formats.sonar.units import GEOGRAPHIC, GRID, Unit

FILE_FORMAT, HEADER_STEP, FRAMING = XTF_FILE_FORMAT, XTF_HEADER_STEP, XTF_FRAMING
PING, ATTITUDE, SERIAL, NAVIGATION = 0, 3, 6, 107
SUB_BOTTOM, PORT, STARBOARD, BATHYMETRY = range(4)
UNITS = {0: Unit("metres", GRID), 3: Unit("degrees", GEOGRAPHIC), 255: Unit("ddmm", GEOGRAPHIC, has_minutes=True)}

FILE_HEADER = Layout(
    256,
    (0, "u1", "FileFormat SystemType"),
    (2, "S8", "RecordingProgramName RecordingProgramVersion"),
    (18, "S16", "SonarName"),
    (34, "u2", "SonarType"),
    (36, "S64", "NoteString ThisFileName"),
    (164, "u2", "NavUnits NumberOfSonarChannels NumberOfBathymetryChannels"),
    (170, "u1", "NumberOfSnippetChannels NumberOfForwardLookArrays"),
    (172, "u2", "NumberOfEchoStrengthChannels"),
    (174, "u1", "NumberOfInterferometryChannels"),
    (178, "f4", "ReferencePointHeigh"),
    (182, "S12", "ProjectionType"),
    (194, "S10", "SpheriodType"),
    (204, "i4", "NavigationLatency"),
    (208, "f4", "OriginY OriginX NavOffsetY NavOffsetX NavOffsetZ NavOffsetYaw"),
    (232, "f4", "MRUOffsetY MRUOffsetX MRUOffsetZ MRUOffsetYaw MRUOffsetPitch MRUOffsetRoll"),
    prefix="H",
)

CHANNEL_INFO = Layout(
    128,
    (0, "u1", "TypeOfChannel SubChannelNumber"),
    (2, "u2", "CorrectionFlags UniPolar BytesPerSample"),
    (8, "u4", "Reserved"),
    (12, "S16", "ChannelName"),
    (28, "f4", "VoltScale Frequency HorizBeamAngle TiltAngle BeamWidth"),
    (48, "f4", "OffsetX OffsetY OffsetZ OffsetYaw OffsetPitch OffsetRoll"),
    (72, "u2", "BeamsPerArray"),
    (74, "u1", "SampleFormat"),
    prefix="C",
)

PACKET_START = Layout(
    14,
    (0, "u2", "MagicNumber"),
    (2, "u1", "HeaderType SubChannelNumber"),
    (4, "u2", "NumChansToFollow"),
    (10, "u4", "NumBytesThisRecord"),
    prefix="R",
)

_CLOCK = ((14, "u2", "Year"), (16, "u1", "Month Day Hour Minute Second HSeconds"), (22, "u2", "JulianDay"))

PACKETS = {
    PING: Layout(
        256,
        *_CLOCK,
        (24, "u4", "EventNumber PingNumber"),
        (32, "f4", "SoundVelocity OceanTide"),
        (44, "f4", "ConductivityFreq TemperatureFreq PressureFreq PressureTemp"),
        (60, "f4", "Conductivity WaterTemperature Pressure ComputedSoundVelocity MagX MagY MagZ"),
        (88, "f4", "AuxVal1 AuxVal2 AuxVal3 AuxVal4 AuxVal5 AuxVal6 SpeedLog Turbidity ShipSpeed ShipGyro"),
        (128, "f8", "ShipYcoordinate ShipXcoordinate"),
        (144, "u2", "ShipAltitude ShipDepth"),
        (148, "u1", "FixTimeHour FixTimeMinute FixTimeSecond FixTimeHsecond"),
        (152, "f4", "SensorSpeed KP"),
        (160, "f8", "SensorYcoordinate SensorXcoordinate"),
        (176, "u2", "SonarStatus RangeToFish BearingToFish CableOut"),
        (184, "f4", "Layback CableTension SensorDepth SensorPrimaryAltitude SensorAuxAltitude"),
        (204, "f4", "SensorPitch SensorRoll SensorHeading Heave Yaw"),
        (224, "u4", "AttitudeTimeTag"),
        (228, "f4", "DOT"),
        (232, "u4", "NavFixMilliseconds"),
        (236, "u1", "ComputerClockHour ComputerClockMinute ComputerClockSecond ComputerClockHsec"),
        (240, "i2", "FishPositionDeltaX FishPositionDeltaY"),
        (244, "u1", "FishPositionErrorCode"),
        (245, "u4", "OptionalOffsey"),
        (249, "u1", "CableOutHundredths"),
        prefix="H",
        start=PACKET_START,
    ),
    ATTITUDE: Layout(
        64,
        (22, "u4", "EpochMicroseconds SourceEpoch"),
        (30, "f4", "Pitch Roll Heave Yaw"),
        (46, "u4", "TimeTag"),
        (50, "f4", "Heading"),
        (54, "u2", "Year"),
        (56, "u1", "Month Day Hour Minutes Seconds"),
        (61, "u2", "Milliseconds"),
        prefix="H",
        start=PACKET_START,
    ),
    SERIAL: Layout(30, *_CLOCK, (24, "u4", "TimeTag"), (28, "u2", "StringSize"), prefix="H", start=PACKET_START),
    NAVIGATION: Layout(
        64,
        (14, "u2", "Year"),
        (16, "u1", "Month Day Hour Minute Second"),
        (21, "u2", "TenthsOfMillisecond"),
        (23, "f8", "RawYcoordinate RawXcoordinate RawAltitude"),
        (47, "f4", "Pitch Roll Heave Heading"),
        prefix="H",
        start=PACKET_START,
    ),
}

CHANNEL_HEADER = Layout(
    64,
    (0, "u2", "ChannelNumber DownsampleMethod"),
    (4, "f4", "SlantRange GroundRange TimeDelay TimeDuration SecondsPerPing"),
    (24, "u2", "ProcessingFlags Frequency InitialGainCode GainCode BandWidth"),
    (34, "u4", "ContactNumber"),
    (38, "u2", "ContactClassification"),
    (40, "u1", "ContactSubNumber ContactType"),
    (42, "u4", "NumSamples"),
    (46, "u2", "MillivoltScale"),
    (48, "f4", "ContactTimeOffTrack"),
    (52, "u1", "ContactCloseNumber"),
    (54, "f4", "FixedVSOP"),
    (58, "i2", "Weight"),
    prefix="C",
)
CHANNEL_EXTENT = Layout(46, (0, "u2", "CChannelNumber"), (42, "u4", "CNumSamples"))
"""What it takes to find the next channel of a ping."""
