"""Where each header field lies, under Ge0MLib's names, and what it can hold."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.table import Array

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240


class Field(NamedTuple):
    start: int
    """Counted from 0; the standard counts from 1."""
    kind: str
    """A numpy type without byte order."""

    @property
    def size(self) -> int:
        return int(self.kind[1])

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)


def _fields(table: str, first_byte: int = 1) -> dict[str, Field]:
    return {name: Field(int(byte) - first_byte, kind) for byte, kind, name in map(str.split, table.split(","))}


BINARY_FIELDS = _fields(
    """
    3201 i4 Job, 3205 i4 Line, 3209 i4 Reel, 3213 u2 DataTracePerEnsemble, 3215 u2 AuxiliaryTracePerEnsemble,
    3217 u2 dt, 3219 u2 dtOrig, 3221 u2 ns, 3223 u2 nsOrig, 3225 i2 DataSampleFormat, 3227 i2 EnsembleFold,
    3229 i2 TraceSorting, 3231 i2 VerticalSumCode, 3233 i2 SweepFrequencyStart, 3235 i2 SweepFrequencyEnd,
    3237 i2 SweepLength, 3239 i2 SweepType, 3241 i2 SweepChannel, 3243 i2 SweepTaperlengthStart,
    3245 i2 SweepTaperLengthEnd, 3247 i2 TaperType, 3249 i2 CorrelatedDataTraces, 3251 i2 BinaryGain,
    3253 i2 AmplitudeRecoveryMethod, 3255 i2 MeasurementSystem, 3257 i2 ImpulseSignalPolarity,
    3259 i2 VibratoryPolarityCode, 3501 u2 SegyFormatRevisionNumber, 3503 i2 FixedLengthTraceFlag,
    3505 i2 NumberOfExtTextualHeaders
    """,
    first_byte=3201,
)

# Earlier revisions leave these bytes to the maker, and makers use them.
REVISION_2_FIELDS = _fields(
    """
    3261 i4 ExtDataTracePerEnsemble, 3265 i4 ExtAuxiliaryTracePerEnsemble, 3269 u4 Extns, 3273 f8 Extdt,
    3281 f8 ExtdtOrig, 3289 u4 ExtnsOrig, 3293 i4 ExtEnsembleFold, 3297 u4 ByteOrderMark, 3507 u4 ExtraTraceHeaders,
    3511 i2 TimeBaseCode, 3513 u8 NumberOfTraces, 3521 u8 FirstTraceOffset, 3529 i4 NumberOfTrailers
    """,
    first_byte=3201,
)
REVISION_2_1_FIELDS = _fields("3507 u2 ExtraTraceHeaders, 3509 i2 SurveyType", first_byte=3201)

TRACE_FIELDS = _fields(
    """
    1 i4 TraceSequenceLine, 5 i4 TraceSequenceFile, 9 i4 FieldRecord, 13 i4 TraceNumber, 17 i4 EnergySourcePoint,
    21 i4 cdp, 25 i4 cdpTrace, 29 i2 TraceIdenitifactionCode, 31 i2 NSummedTraces, 33 i2 NStackedTraces,
    35 i2 DataUse, 37 i4 offset, 41 i4 ReceiverGroupElevation, 45 i4 SourceSurfaceElevation, 49 i4 SourceDepth,
    53 i4 ReceiverDatumElevation, 57 i4 SourceDatumElevation, 61 i4 SourceWaterDepth, 65 i4 GroupWaterDepth,
    69 i2 ElevationScalar, 71 i2 SourceGroupScalar, 73 i4 SourceX, 77 i4 SourceY, 81 i4 GroupX, 85 i4 GroupY,
    89 i2 CoordinateUnits, 91 i2 WeatheringVelocity, 93 i2 SubWeatheringVelocity, 95 i2 SourceUpholeTime,
    97 i2 GroupUpholeTime, 99 i2 SourceStaticCorrection, 101 i2 GroupStaticCorrection, 103 i2 TotalStaticApplied,
    105 i2 LagTimeA, 107 i2 LagTimeB, 109 i2 DelayRecordingTime, 111 i2 MuteTimeStart, 113 i2 MuteTimeEnd, 115 u2 ns,
    117 u2 dt, 119 i2 GainType, 121 i2 InstrumentGainConstant, 123 i2 InstrumentInitialGain, 125 i2 Correlated,
    127 i2 SweepFrequenceStart, 129 i2 SweepFrequenceEnd, 131 i2 SweepLength, 133 i2 SweepType,
    135 i2 SweepTraceTaperLengthStart, 137 i2 SweepTraceTaperLengthEnd, 139 i2 TaperType,
    141 i2 AliasFilterFrequency, 143 i2 AliasFilterSlope, 145 i2 NotchFilterFrequency, 147 i2 NotchFilterSlope,
    149 i2 LowCutFrequency, 151 i2 HighCutFrequency, 153 i2 LowCutSlope, 155 i2 HighCutSlope,
    157 i2 YearDataRecorded, 159 i2 DayOfYear, 161 i2 HourOfDay, 163 i2 MinuteOfHour, 165 i2 SecondOfMinute,
    167 i2 TimeBaseCode, 169 i2 TraceWeightningFactor, 171 i2 GeophoneGroupNumberRoll,
    173 i2 GeophoneGroupNumberFirstTraceOrigField, 175 i2 GeophoneGroupNumberLastTraceOrigField, 177 i2 GapSize,
    179 i2 OverTravel, 181 i4 cdpX, 185 i4 cdpY, 189 i4 Inline3D, 193 i4 Crossline3D, 197 i4 ShotPoint,
    201 i2 ShotPointScalar, 203 i2 TraceValueMeasurementUnit, 205 i4 TransductionConstantMantissa,
    209 i2 TransductionConstantPower, 211 i2 TransductionUnit, 213 i2 TraceIdentifier, 215 i2 ScalarTraceHeader,
    217 i2 SourceType, 219 i4 SourceEnergyDirectionMantissa, 223 i2 SourceEnergyDirectionExponent,
    225 i4 SourceMeasurementMantissa, 229 i2 SourceMeasurementExponent, 231 i2 SourceMeasurementUnit,
    233 i4 UnassignedInt1, 237 i4 UnassignedInt2
    """
)

# Revision 2's first extension follows the standard header. A value other than 0 overrides the standard field.
EXTENSION_FIELDS = _fields(
    """
    1 u8 ExtTraceSequenceLine, 9 u8 ExtTraceSequenceFile, 17 i8 ExtFieldRecord, 25 i8 Extcdp,
    33 f8 ExtReceiverGroupElevation, 41 f8 ExtReceiverGroupDepth, 49 f8 ExtSourceSurfaceElevation,
    57 f8 ExtSourceDepth, 65 f8 ExtReceiverDatumElevation, 73 f8 ExtSourceDatumElevation, 81 f8 ExtSourceWaterDepth,
    89 f8 ExtGroupWaterDepth, 97 f8 ExtSourceX, 105 f8 ExtSourceY, 113 f8 ExtGroupX, 121 f8 ExtGroupY,
    129 f8 Extoffset, 137 u4 Extns, 141 i4 ExtNanosecond, 145 f8 Extdt, 153 i4 ExtCableNumber,
    157 u2 ExtHeaderCount, 159 i2 ExtLastTraceFlag, 161 f8 ExtcdpX, 169 f8 ExtcdpY
    """,
    first_byte=1 - TRACE_HEADER_BYTES,
)
EXTENSION_NAMES = (b"SEG00001", "SEG00001".encode("cp037"))
EXTENSION_BYTES = "HeaderExtension"
"""The column that holds every byte of a trace's further headers, known or not."""


def fitted(name: str, field: Field, values: ArrayLike, order: str, first_trace: int = 0) -> Array:
    """The values in the field's own type. Fractions are rounded, and whatever does not fit is refused."""
    array, dtype = np.asarray(values), np.dtype(order + field.kind)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    if dtype.kind != "f" and array.size:
        array = np.rint(array.astype(float)) if array.dtype.kind == "f" else array
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        if not (low <= array.min().item() and array.max().item() <= high):
            row, value = next(each for each in enumerate(array.ravel().tolist()) if not low <= each[1] <= high)
            place = f"trace {first_trace + row}: " if array.ndim else ""
            raise InputError(f"{place}{name} cannot hold {value:.15g}: it takes {low} to {high}")
    return array.astype(dtype)
