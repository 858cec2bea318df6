"""The two research vessels of `config/`, with their recordings."""

import shutil

from support import ROOT

KNOT = 1852 / 3600
FOLDERS = {"palmer": ("nbp1406", "nbp1406-science"), "sikuliaq": ("skq201822s",)}

# By stream and message: how many there are, and the first one's values. Worked out from the files without Towline.
KNOWN = {
    "palmer": {
        ("s330", "GGA"): (625, {"GpsLat": -22 - 0.110899 / 60, "GpsLon": -17 - 56.359432 / 60}),
        ("seap", "GGA"): (715, {"GpsLat": -22 - 0.112071 / 60}),
        ("pcod", "GGA"): (1000, {"GpsLat": -22 - 0.1091 / 60}),
        ("gp02", "GLL"): (1667, {"GpsLat": -22 - 0.097 / 60, "GpsLon": -17 - 56.346 / 60}),
        ("gyr1", "HDT"): (5000, {"GpsHeading": 218.53}),
        ("adcp", "PUHAWUVH"): (827, {"WaterVeast": -4.87 * KNOT, "WaterVnorth": -6.04 * KNOT, "Heading": 219.2}),
        ("knud", "Knudsen"): (5000, {"EchoDepth": 4396.03, "GpsLat": -22.001868, "GpsLon": -17.939337}),
        ("mbdp", "DPT"): (5000, {"WaterDepth": 4683.32}),
        ("grv1", "BGM3"): (995, {"GravityPeriod": 1, "GravityCounts": 22470, "GravityStatus": 0}),
        ("tsg1", "SBE45"): (5000, {"WaterTemperature": 21.8054, "Salinity": 36.5878}),
        ("tsg2", "SBE45"): (497, {"WaterTemperature": 21.8384, "Conductivity": 5.18051, "Salinity": 36.592,
                                  "SoundSpeed": 1528.196}),
        ("rtmp", "SBE38"): (1149, {"WaterTemperature": 21.7652}),
        ("svp1", "SV"): (995, {"SoundSpeed": 1631}),
        ("pco2", "PCO2"): (472, {"Co2Signal": 2731.27, "CellPressure": 1022.68, "Co2Fraction": 388.13,
                                 "Co2Pressure": 382.06, "Gas": "Equil"}),
        ("pguv", "GUV"): (639, {"GroundVolt": 0.000243, "Irradiance320": 1.873e-4, "Irradiance395": 2.772e-4,
                                "CaseTemperature": 43.971, "Volt": 17.908}),
        ("twnc", "LCI90"): (5000, {"CableTension": 61, "CableLen": -34}),
        ("cwnc", "LCI90"): (2579, {"CableTension": -2331, "CableLen": 0}),
        ("mwx1", "MET"): (995, {"AirTemperature": 19.07, "Humidity": 63.9, "CaseTemperature": 295.1065 - 273.15,
                                "AirPressure": 1023.328}),
        ("mwx1", "SUS"): (995, {"WindAngle": 325, "WindSpeed": 9.31, "SonicTemperature": 20.63}),
        ("mwx1", "PUS"): (995, {"WindAngle": 338, "WindSpeed": 9.29, "AirSoundSpeed": 344.54}),
        ("eng1", "Engineering"): (995, {"Volt": 12.25, "SeismicAir": -751.9, "Freezer1": -11.5, "Freezer2": -7.5}),
        ("hdas", "SeaWater"): (497, {"Fluorometer": 184.1379, "SeaWaterValve": -1, "Flow4": 32.5}),
    },
    "sikuliaq": {
        ("seapath", "GGA"): (341, {"GpsLat": 48.2005141, "GpsLon": -123.1235203, "GpsAltSea": -1.44}),
        ("seapath", "PSXN23"): (341, {"MotionRoll": 0.16, "MotionPitch": 0.41, "GpsHeading": 92.05}),
        ("cnav", "GGA"): (449, {"GpsLat": 48.200487, "GpsLon": -123.1233162, "GpsSatNum": 14}),
        ("gyro_1", "HDT"): (2000, {"GpsHeading": 92.34}),
        ("gyro_2", "HDT"): (2000, {"GpsHeading": 92.46}),
        ("ais", "AIS"): (3048, {"Mmsi": 338417000, "GpsLat": 48.200483, "GpsLon": -123.123462, "GpsHeading": 92}),
        ("speedlog", "VLW"): (910, {"WaterDistance": 21668.0, "WaterTrip": 1668.04}),
        ("adcp", "VBW"): (1250, {"WaterSpeed": 9.59 * KNOT}),
        ("sounder_1", "DPT"): (499, {"EchoRange": 200}),
        ("sounder_2", "DPT"): (499, {"EchoDepth": 113.7}),
        ("em302", "EMCTR"): (896, {"WaterDepth": 119.16, "Beams": 381, "GpsLat": 48.200514}),
        ("gravity", "BGM3"): (1000, {"GravityPeriod": 4, "GravityCounts": 25000}),
        ("tsg_1", "SBE45"): (200, {"WaterTemperature": 9.3978, "Conductivity": 3.41084, "Salinity": 31.4794}),
        ("tsg_2", "SBE45"): (200, {"WaterTemperature": 9.4127, "SoundSpeed": 1483.441}),
        ("intake", "SBE38"): (994, {"WaterTemperature": 9.1127}),
        ("skin", "CT15"): (999, {"SkinTemperature": 8.46}),
        ("flow", "Krohne"): (976, {"FlowSpeed": 0.364, "Flow": 3.86, "CoilTemperature": 20.24}),
        ("pco2", "PCO2Merged"): (13, {"Co2Fraction": 930.5, "GpsLat": 48.1999126, "GpsLon": -123.1139971,
                                      "Salinity": 31.3846, "TrueWindSpeed": 4.5 * KNOT}),
        ("fluorometer", "TurnerC6"): (994, {"Phycoerythrin": 2.88, "Chlorophyll": 119.08, "WaterTemperature": 10.06}),
        ("air", "PTU"): (200, {"AirPressure": 1019.6, "AirTemperature": 5.4, "Humidity": 52.6}),
        ("radiation", "WIR20"): (100, {"LongWave": 251.18, "ShortWave": -6.81, "Volt": 10.8}),
        ("light", "QSR"): (969, {"Par": 84.979, "CaseTemperature": 6.93, "Volt": 7.472}),
        ("wind_bow", "Gill"): (1000, {"WindAngle": 356, "WindSpeed": 6.94, "WindStatus": 60}),
        ("wind_port", "MWV"): (3908, {"WindAngle": 356, "WindSpeed": 12.7 * KNOT}),
        ("wind_stbd", "MWV"): (3887, {"WindAngle": 344, "WindSpeed": 12.9 * KNOT}),
        ("ships_bow", "MWD"): (1000, {"TrueWindDirection": 77.2, "TrueWindSpeed": 4.9 * KNOT}),
        ("ships_port", "MWD"): (3908, {"TrueWindDirection": 75.2}),
        ("ships_stbd", "MWD"): (3887, {"TrueWindDirection": 45.8}),
    },
}  # fmt: skip


def lay_out(ship, data, folder, more=""):
    """The ship's survey file in that folder, with its logs in `raw`."""
    (folder / "raw").mkdir()
    for log in (log for name in FOLDERS[ship] for log in (data / name).iterdir()):
        (folder / "raw" / log.name).symlink_to(log)
    path = shutil.copy(ROOT / f"config/{ship}.toml", folder / "survey.toml")
    path.write_text(path.read_text(encoding="utf-8") + more, encoding="utf-8")
    return path
