"""Columns of the instruments that a research ship runs all the time."""

from towline_formats.columns.entry import Column, angle, code, text, time

_WIND = (
    angle("WindAngle", "direction that the relative wind comes from, clockwise from the sensor's mark or the bow"),
    Column("WindSpeed", "m/s", "speed of the relative wind"),
    angle("TrueWindDirection", "where the true wind comes from, clockwise from true north"),
    Column("TrueWindSpeed", "m/s", "speed of the true wind"),
    angle("TrueWindAngle", "where the true wind comes from, clockwise from the bow"),
    angle("MagneticWindDirection", "where the true wind comes from, clockwise from magnetic north"),
    angle("WindAngleLeast", "the lowest WindAngle of the sensor's period"),
    angle("WindAngleMost", "the highest WindAngle of the sensor's period"),
    Column("WindLull", "m/s", "the lowest WindSpeed of the sensor's period"),
    Column("WindGust", "m/s", "the highest WindSpeed of the sensor's period"),
    Column("WindU", "m/s", "wind along a Gill sensor's U axis"),
    Column("WindV", "m/s", "wind along a Gill sensor's V axis"),
    code("WindStatus", "the anemometer's own code; 0 is good, and so are a Gill's 60 and 66"),
    text("WindSensor", "a Gill sensor's identifying letter"),
    Column("AirSoundSpeed", "m/s", "speed of sound in the air"),
    Column("SonicTemperature", "°C", "air temperature from the speed of sound"),
)
_WEATHER = (
    Column("AirTemperature", "°C", "temperature of the air"),
    Column("AirPressure", "hPa", "air pressure at the sensor"),
    Column("Humidity", "%", "relative humidity"),
    Column("AbsoluteHumidity", "as sent", "absolute humidity"),
    Column("DewPoint", "°C", "dew point"),
    Column("RainAmount", "mm", "rain since the sensor's count was reset"),
    Column("RainDuration", "s", "how long it has rained"),
    Column("RainRate", "mm/h", "rain intensity"),
    Column("RainLevel", "mm", "level in the rain gauge"),
    Column("RainCounts", "counts", "level in the rain gauge, before scaling"),
    Column("HailAmount", "1/cm²", "hail since the sensor's count was reset"),
    Column("HailDuration", "s", "how long it has hailed"),
    Column("HailRate", "1/cm²/h", "hail intensity"),
    Column("Par", "µmol/m²/s", "photosynthetically active radiation (PAR)"),
    Column("ShortWave", "W/m²", "short-wave radiation"),
    Column("LongWave", "W/m²", "long-wave radiation"),
    Column("Thermopile", "µV", "signal of the long-wave sensor; the unit is not confirmed"),
    *(
        Column(f"Irradiance{band}", "µW/cm²/nm", f"irradiance at {band} nm; the unit is not confirmed")
        for band in (305, 313, 320, 340, 380, 395, 400)
    ),
    Column("XdrAngle", "deg", "an XDR angle, with its maker's sign"),
    Column("XdrTemperature", "°C", "an XDR temperature"),
    Column("XdrHumidity", "%", "an XDR humidity"),
    Column("XdrPressure", "hPa", "an XDR pressure"),
    Column("XdrSpeed", "m/s", "an XDR speed"),
    Column("XdrValue", "as sent", "any other XDR value"),
)
_SEA_WATER = (
    Column("Conductivity", "S/m", "conductivity of the water"),
    Column("Salinity", "psu", "salinity"),
    Column("SkinTemperature", "°C", "temperature of the sea's surface film"),
    Column("TemperatureFrequency", "Hz", "an SBE 21's temperature signal"),
    Column("ConductivityFrequency", "Hz", "an SBE 21's conductivity signal"),
    Column("RemoteFrequency", "Hz", "the signal of an SBE 21's remote thermometer"),
    Column("Flow", "L/min", "flow of water"),
    Column("FlowSpeed", "m/s", "speed of the water in the pipe"),
    *(
        Column(name, "relative", f"{what}, by fluorometer")
        for name, what in (
            ("Phycoerythrin", "phycoerythrin"),
            ("Cdom", "coloured dissolved organic matter"),
            ("Chlorophyll", "chlorophyll a"),
            ("CrudeOil", "crude oil"),
            ("Turbidity", "turbidity"),
        )
    ),
    Column("Co2Signal", "mV", "signal of the CO₂ analyser"),
    Column("Co2Fraction", "ppm", "CO₂ in the dry gas", "step"),
    Column("Co2Pressure", "µatm", "partial pressure of CO₂", "step"),
    Column("CellPressure", "hPa", "pressure in the analyser"),
    Column("CellTemperature", "°C", "temperature in the analyser"),
    Column("GasFlow", "mL/min", "flow of gas through the analyser"),
    Column("EquilibratorTemperature", "°C", "water temperature in the equilibrator"),
    Column("EquilibratorSbe38", "°C", "water temperature in the equilibrator, from its SBE 38"),
    code("Valve", "valve position, which selects the gas for the analyser"),
    text("Gas", "Equil for sea water, Atmos for air; others are standards"),
)
_DEPTH_AND_GRAVITY = (
    *(
        column
        for band in ("Low", "High")
        for column in (
            Column(f"EchoDepth{band}", "m", f"depth below the transducer, {band.lower()} band"),
            Column(f"EchoFrequency{band}", "kHz", f"frequency of the {band.lower()} band", "step"),
            code(
                f"EchoFlag{band}", f"Knudsen's flag for the {band.lower()} band's depth; its meaning is not confirmed"
            ),
            Column(f"Draught{band}", "m", f"depth of the {band.lower()} band's transducer", "step"),
        )
    ),
    Column("KeelDepth", "m", "water depth below the keel"),
    time("PingTime", "time of the ping, by the sounder's clock"),
    code("Beams", "beams in the ping"),
    Column("GravityCounts", "counts", "a gravity meter's reading before calibration"),
    code("GravityPeriod", "the counter's period"),
    code("GravityStatus", "0 good, 1 platform bad, 2 sensor bad, 3 both"),
)
_SPEED_AND_STEERING = (
    Column("GroundSpeed", "m/s", "speed over the ground by the log, ahead positive"),
    Column("GroundSpeedAcross", "m/s", "speed over the ground by the log, to starboard positive"),
    Column("SternWaterSpeedAcross", "m/s", "the stern's speed through the water, to starboard positive"),
    Column("SternGroundSpeedAcross", "m/s", "the stern's speed over the ground, to starboard positive"),
    Column("WaterVeast", "m/s", "the ship's velocity through the water, eastwards"),
    Column("WaterVnorth", "m/s", "the ship's velocity through the water, northwards"),
    Column("WaterDistance", "nmi", "distance run through the water"),
    Column("WaterTrip", "nmi", "distance run through the water since the last reset"),
    Column("GroundDistance", "nmi", "distance run over the ground"),
    Column("GroundTrip", "nmi", "distance run over the ground since the last reset"),
    Column("CrossTrack", "m", "distance from the line, to the right positive"),
    text("HasArrived", "A inside the waypoint's circle, else V"),
    text("HasPassed", "A past the waypoint, else V"),
    text("Waypoint", "name of the next waypoint"),
    angle("LegBearing", "bearing of the leg"),
    angle("WaypointBearing", "bearing to the waypoint"),
    angle("SteerHeading", "heading to steer"),
    text("LegReference", "T if LegBearing is true, M if magnetic"),
    text("WaypointReference", "T if WaypointBearing is true, M if magnetic"),
    text("SteerReference", "T if SteerHeading is true, M if magnetic"),
    text("TargetName", "name of a radar target"),
    text("TargetStatus", "T tracking, Q acquiring, L lost"),
    text("TargetReference", "R for a reference target"),
)
_AIS = (
    code("Mmsi", "the AIS station's number"),
    code("AisType", "type of AIS message, from 1 to 27"),
    code("AisOwn", "1 for the ship's own report, 0 for a received one"),
    text("AisChannel", "radio channel"),
    code("AisStatus", "navigational status: 0 under way, 1 at anchor, 5 moored..."),
    code("AisSecond", "UTC second of the position; 60 and above mean none"),
    code("AisAddressee", "MMSI that the message is for"),
    text("AisText", "text of a safety message"),
    text("ShipName", "name of a ship, or of an aid to navigation"),
    text("CallSign", "call sign"),
    code("Imo", "IMO number"),
    code("ShipType", "AIS code for the type of ship"),
    text("Destination", "where the ship is bound"),
    Column("ShipDraught", "m", "the ship's draught", "step"),
    *(
        Column(f"To{side}", "m", f"distance from the antenna to the ship's outline, towards {side.lower()}", "step")
        for side in ("Bow", "Stern", "Port", "Starboard")
    ),
)
_HOUSEKEEPING = (
    time("InstrumentTime", "the instrument's own clock"),
    text("Tag", "the tag that the ship's system puts before the instrument's line"),
    text("TagSource", "the sender, from a tag block"),
    time("TagTime", "the time in a tag block"),
    code("SampleNumber", "the instrument's own count of samples"),
    Column("SamplesAveraged", "", "samples in the instrument's mean"),
    *(
        Column(f"{part}Temperature", "°C", f"temperature of the instrument's {part.lower()}")
        for part in ("Case", "Dome", "Board", "Coil", "Heater")
    ),
    text("HeaterState", "N off, h warming the probe, H purging, S cooling, X heating the sensor"),
    Column("HeaterValue", "as sent", "the heater's power out of 255, or its temperature"),
    Column("HeaterVolt", "V", "the heater's supply"),
    Column("ReferenceVolt", "V", "the instrument's reference"),
    Column("GroundVolt", "V", "the instrument's ground channel"),
    Column("AuxiliaryVolt", "V", "an auxiliary sensor's output"),
    code("WinchMode", "1 manual, 2 automatic out, 3 automatic in"),
    code("WinchAlarm", "the winch's alarm code"),
    Column("MotorLength", "m", "cable out, by the motor"),
    Column("MotorTension", "t", "cable tension, by the motor"),
)

COLUMNS = (*_WIND, *_WEATHER, *_SEA_WATER, *_DEPTH_AND_GRAVITY, *_SPEED_AND_STEERING, *_AIS, *_HOUSEKEEPING)
