"""Messages of the instrument library, with the values that their makers' descriptions give.

Each has the instrument that a stream must name, or None if any stream may hold it.
"""

from functools import reduce
from math import nan
from operator import xor

import telegram_examples as frames
from support import nmea
from towline_formats.columns import Flag

KNOT = 1852 / 3600
DOUBTED = Flag.BAD_QUALITY.value
NOON = 1_704_110_400_500_000_000


def xor_of(text):
    return f"{reduce(xor, text.encode('latin-1')):02X}"


def gill(text):
    return f"\x02{text}\x03{xor_of(text)}"


WIND = [
    (None, "MWV", "$WIMWV,356,R,12.7,N,A*09", {"WindAngle": 356, "WindSpeed": 12.7 * KNOT, "wind_speed": 12.7}),
    (None, "MWV", nmea("WIMWV,10,R,36,K,A"), {"WindSpeed": 10}),
    (None, "MWV", nmea("WIMWV,10,R,5,M,V"), {"WindAngle": nan, "WindSpeed": nan}),
    (None, "MWV", nmea("WIMWV,10,T,5,M,A"), {"WindAngle": nan, "TrueWindAngle": 10, "TrueWindSpeed": 5}),
    (None, "MWD", "$WIMWD,77.2,T,,M,4.9,N,2.5,M*4C", {"TrueWindDirection": 77.2, "TrueWindSpeed": 4.9 * KNOT}),
    (None, "MWD", nmea("WIMWD,,T,80,M,,N,2.5,M"), {"MagneticWindDirection": 80, "TrueWindSpeed": 2.5}),
    (None, "VWR", nmea("IIVWR,30.0,L,10.0,N,5.1,M,18.5,K"), {"WindAngle": 330, "WindSpeed": 10 * KNOT}),
    (None, "VWR", nmea("IIVWR,30.0,R,,N,,M,18,K"), {"WindAngle": 30, "WindSpeed": 5}),
    (None, "Gill", "\x02A,356,006.94,M,60,\x0303", {"WindAngle": 356, "WindSpeed": 6.94, "WindStatus": 60, "QMask": 0}),
    (None, "Gill", "SUS,\x02A,325,009.31,M,+344.00,+020.63,60,\x0303",
     {"Tag": "SUS", "WindAngle": 325, "WindSpeed": 9.31, "AirSoundSpeed": 344, "SonicTemperature": 20.63}),
    (None, "Gill", "A,356,006.94,M,60,03", {"WindAngle": 356, "Tag": ""}),
    (None, "Gill", gill("Q,,000.03,N,00,"), {"WindAngle": nan, "WindSpeed": 0.03 * KNOT}),
    (None, "Gill", gill("Q,400,010.00,P,00,"), {"WindAngle": 40, "WindSpeed": 4.4704}),
    (None, "Gill", gill("Q,010,600.00,F,00,"), {"WindSpeed": 3.048}),
    (None, "Gill", gill("Q,999,999.99,M,04,"), {"WindAngle": nan, "WindSpeed": nan, "QMask": DOUBTED}),
    (None, "GillUV", gill("Q,+010.80,-014.40,K,00,"), {"WindU": 3, "WindV": -4, "WindSpeed": 5}),
    ("PUS:gill", "PUS", "PUS,\x02A,338,009.29,M,+344.54,+021.56,60,\x0300", {"WindAngle": 338}),
    ("young", "Young", "0 005.2 270 00*0C", {"WindSpeed": 5.2, "WindAngle": 270, "QMask": 0}),
    ("young-knots", "Young", "0 005.2 270 00*0C", {"WindSpeed": 5.2 * KNOT}),
    ("young-mph", "Young", "0 005.2 270 00*0C", {"WindSpeed": 5.2 * 1609.344 / 3600}),
    ("young-kmh", "Young", "0 005.2 270 01*0D", {"WindSpeed": 5.2 / 3.6, "QMask": DOUBTED}),
]  # fmt: skip

WEATHER = [
    (None, "MTW", "$INMTW,17.9,C*1B", {"WaterTemperature": 17.9}),
    (None, "MDA", "$IIMDA,30.0,I,1.0149,B,26.8,C,,C,64.2,16.4,19.5,C,,T,38.7,M,10.88,N,5.60,M*36",
     {"AirPressure": 1014.9, "AirTemperature": 26.8, "WaterTemperature": nan, "Humidity": 64.2, "DewPoint": 19.5,
      "MagneticWindDirection": 38.7, "TrueWindDirection": nan, "TrueWindSpeed": 5.6}),
    (None, "XDR", "$IIXDR,C,,C,AIRTEMP,A,-1.0,D,HEEL,A,2.9,D,TRIM,P,,B,BARO,A,-3.9,D,RUDDER*29",
     {"HEEL_XdrAngle": -1, "TRIM_XdrAngle": 2.9, "RUDDER_XdrAngle": -3.9, "BARO_XdrPressure": nan}),
    (None, "XDR", nmea("WIXDR,P,101300,P,0,H,50,P,0,C,68,F,0,U,12.1,V,1"),
     {"P0_XdrPressure": 1013, "H0_XdrHumidity": 50, "C0_XdrTemperature": 20, "U1_XdrValue": 12.1}),
    (None, "WXT2", "0R2,Ta=74.6F,Ua=14.7P,Pa=1012.9H",
     {"AirTemperature": 42.6 / 1.8, "Humidity": 14.7, "AirPressure": 1012.9}),
    (None, "WXT2", "0r2,Ta=22.7C,Ua=55.5P,Pa=1004.7H@Fn", {"AirTemperature": 22.7, "AirPressure": 1004.7}),
    (None, "WXT2", "0R2,Pa=1.013B,Ta=22.7#", {"AirTemperature": nan, "AirPressure": 1013, "Humidity": nan}),
    (None, "WXT1", "0R1,Dn=236D,Dm=283D,Dx=031D,Sn=0.0M,Sm=10.0N,Sx=36.0K",
     {"WindAngle": 283, "WindSpeed": 10 * KNOT, "WindGust": 10, "WindLull": 0, "WindAngleMost": 31}),
    (None, "WXT3", "0R3,Rc=0.50I,Rd=20s,Ri=1.5M", {"RainAmount": 12.7, "RainDuration": 20, "RainRate": 1.5}),
    (None, "WXT5", "0R5,Th=25.9C,Vh=12.0N,Vs=15.2V,Vr=3.475V", {"HeaterVolt": 12, "Volt": 15.2}),
    (None, "WXT0", "AR0,Dm=005D,Ta=-3.5C,Rc=0.10M", {"WindAngle": 5, "AirTemperature": -3.5, "RainAmount": 0.1}),
    (None, "PTU", "h 122 P= 1019.6 hPa T= 5.4 'C RH= 52.6 %RH",
     {"AirPressure": 1019.6, "AirTemperature": 5.4, "Humidity": 52.6, "HeaterValue": 122, "QMask": 0}),
    (None, "PTU", "H 160 P= 1019.6 hPa T= 5.4 'C RH= 2.6 %RH", {"QMask": DOUBTED}),
    (None, "PTU", "P=101.96 kPa T= 41.0 'F RH=***.* %RH",
     {"AirPressure": 1019.6, "AirTemperature": 5, "Humidity": nan}),
    (None, "PTU", f"P= 1019.6 hPa {sum(b'P= 1019.6 hPa '):04X}", {"AirPressure": 1019.6}),
    ("ptb", "PTB", "1012.60 hPa", {"AirPressure": 1012.6}),
    ("ptb", "PTB", f"1012.60 hPa {sum(b'1012.60 hPa ') % 256:02X}", {"AirPressure": 1012.6}),
    ("ptb", "PTB", f"1012.60 hPa {xor_of('1012.60 hPa ')}", {"AirPressure": 1012.6}),
    ("ptb", "PTB", "****.** hPa", {"AirPressure": nan}),
    (None, "PAPR1", "$PAPR1,1805,22.56*03", {"RainCounts": 1805, "RainLevel": 22.56}),
    (None, "WIR20", "$WIR20,18/12/06,00:08:00, 175, -242.9, 251.18, 6.33, 5.78, -6.81, 5.3, 10.8",
     {"InstrumentTime": 1544054880000000000, "LongWave": 251.18, "ShortWave": -6.81, "DomeTemperature": 5.78}),
    ("qsr", "QSR", "84.979, 6.93, 7.472", {"Par": 84.979, "CaseTemperature": 6.93, "Volt": 7.472}),
    ("guv", "GUV", "073114 165959 .000243 1.8E-4 3.4E-4 -9.0E-4 6.0E-3 -2.6E-4 -2.8E-9 2.7E-4 43.971 17.908",
     {"InstrumentTime": 1406825999000000000, "Irradiance320": 1.8e-4, "Irradiance395": 2.7e-4, "Volt": 17.908}),
    ("ct15", "CT15", "8.46 C", {"SkinTemperature": 8.46}),
    ("ct15", "CT15", "281.15 K", {"SkinTemperature": 8}),
]  # fmt: skip

FOUR = {"WaterTemperature": 9.3978, "Conductivity": 3.41084, "Salinity": 31.4794, "SoundSpeed": 1483.348}
WATER = [
    ("sbe45", "SBE45", "9.3978, 3.41084, 31.4794, 1483.348", FOUR),
    ("sbe45", "SBE45", "  9.3978,31.4794,3.41084,1483.348", FOUR),
    ("sbe45", "SBE45", "9.3978, 3.41084, 31.4794", FOUR | {"SoundSpeed": nan}),
    ("sbe45", "SBE45", "9.3978, 3.41084, 1483.348", FOUR | {"Salinity": nan}),
    ("sbe45", "SBE45", "9.3978, 31.4794", FOUR | {"Conductivity": nan, "SoundSpeed": nan}),
    ("sbe45", "SBE45", "9.3978, 0.85000, 7.1000", {"Conductivity": 0.85, "Salinity": 7.1}),
    ("sbe45-salinity", "SBE45", "9.3978, 7.1000", {"Conductivity": nan, "Salinity": 7.1}),
    ("sbe38", "SBE38", "-1.7652", {"WaterTemperature": -1.7652}),
    ("sbe21", "SBE21", "A80603DA", {"TemperatureFrequency": 43014 / 19 + 2100, "ConductivityFrequency": 8320600**0.5}),
    ("sbe21", "SBE21", "#A80603DA3336660010", {"AuxiliaryVolt": (1, 2), "SampleNumber": 16}),
    ("sbe21-remote", "SBE21", "A80603DA1B5800333", {"RemoteFrequency": 7000, "AuxiliaryVolt": 1}),
    ("valeport", "Valeport", " 10.351\t21.488 1506.739",
     {"WaterPressure": 10.351, "WaterTemperature": 21.488, "SoundSpeed": 1506.739}),
    ("valeport", "Valeport", " 1506739", {"SoundSpeed": 1506.739}),
    ("valeport", "Valeport", "00.012 21.488 0000.000", {"SoundSpeed": nan}),
    ("valeport-pressure", "Valeport", "10.351 1506.739", {"WaterPressure": 10.351}),
    ("valeport-temperature", "Valeport", "10.351 1506.739", {"WaterTemperature": 10.351}),
    ("valeport-metres", "Valeport", "10.351 1506.739", {"Depth": 10.351}),
    ("valeport-feet", "Valeport", "10.000 21.488 1506.739", {"Depth": 3.048, "WaterTemperature": 21.488}),
    ("aml", "SV", "1537.965", {"SoundSpeed": 1537.965}),
    ("krohne", "Krohne", "0.364,3.86,20.24,0.74053", {"FlowSpeed": 0.364, "Flow": 3.86, "Conductivity": 0.74053}),
    ("turner-c6", "TurnerC6", "12/06/18 0:00:06 2.88 3.36 119.08 169.32 424.48 11.98 10.06",
     {"InstrumentTime": 1544054406000000000, "Chlorophyll": 119.08, "WaterTemperature": 10.06}),
    ("pco2", "PCO2",
     "2014212.50000\t 2731.27\t 41.56\t 1022.68\t 50.45\t 388.13\t 382.06\t 21.72\t 21.85\t 0.00\t Equil",
     {"InstrumentTime": 1406808000000000000, "Co2Fraction": 388.13, "Co2Pressure": 382.06, "Gas": "Equil"}),
    ("pco2", "PCO2Merged", "2018340.25000, 4168.85, 42.02, 1021.16, 47.94, 930.50, 927.41, 9.19, 9.48, 0.00, Equil, "
     "4812.0 N,12306.0 W,95.08,8.5,9.1434, 31.3846,1019.6 ,4.5,57.9",
     {"GpsLat": 48.2, "GpsLon": -123.1, "GpsSpeed": 15.742, "TrueWindSpeed": 4.5 * KNOT, "AirPressure": 1019.6}),
]  # fmt: skip

SOUNDING = [
    (None, "DBS", "$SDDBS,49.2,f,15.0,M,8.2,F*00", {"WaterDepth": 15}),
    (None, "DBK", nmea("SDDBK,,f,,M,5.0,F"), {"KeelDepth": 9.144}),
    (None, "Knudsen", "3.5kHz,4396.03,1,,,,1500,-22.001868,-17.939337",
     {"EchoDepth": 4396.03, "EchoFrequencyLow": 3.5, "EchoDepthHigh": nan, "GpsLat": -22.001868, "GpsLon": -17.939337}),
    (None, "Knudsen", "3.5kHz,101.5,1,12.0kHz,100.5,0,1500,1,2", {"EchoDepth": 100.5, "EchoDepthLow": 101.5}),
    (None, "Knudsen", ",,,12.0kHz,0.00,0,1500,0,0", {"EchoDepth": nan, "GpsLat": nan}),
    ("knudsen", "PKEL99", "$PKEL99,3.5kHz,4396.03,1,-----,-----,-,1500,-22.0,-17.9", {"EchoDepth": 4396.03}),
    ("knudsen-draught", "PKEL99", "$PKEL99,,,,,12.0kHz,13.67,0,5.00,1500",
     {"EchoDepth": 13.67, "DraughtHigh": 5, "SoundSpeed": 1500}),
    (None, "EMCTR", "$EMCTR,2018,12,05,23:59:59.260,48.200514,-123.123520,119.16,381*65",
     {"PingTime": 1544054399260000000, "WaterDepth": 119.16, "Beams": 381, "GpsLon": -123.12352}),
    (None, "BGM3", "01:022470 00", {"GravityCounts": 22470, "GravityPeriod": 1, "QMask": 0}),
    (None, "BGM3", "01:022470 02", {"QMask": DOUBTED}),
    (None, "VLW", "$VDVLW,21668.0,N,1668.04,N*59", {"WaterDistance": 21668, "WaterTrip": 1668.04}),
    (None, "VBW", nmea("VDVBW,9.7,0.0,A,8.6,-0.1,A,0.2,A,,V"),
     {"GroundSpeed": 8.6 * KNOT, "GroundSpeedAcross": -0.1 * KNOT, "SternWaterSpeedAcross": 0.2 * KNOT}),
    (None, "VHW", "$SDVHW,231.3,T,229.9,M,6.6,N,12.3,K*71", {"Heading": 231.3, "CompassHeading": 229.9}),
    (None, "PUHAWUVH", "$PUHAW,UVH,-4.87,-6.04,219.2",
     {"WaterVeast": -4.87 * KNOT, "WaterVnorth": -6.04 * KNOT, "Heading": 219.2}),
    (None, "XTE", "$IIXTE,A,A,5.36,R,N*67", {"CrossTrack": -5.36 * 1852}),
    (None, "XTE", nmea("IIXTE,V,A,5.36,R,N"), {"CrossTrack": nan}),
    (None, "APB", nmea("GPAPB,A,A,0.01,L,N,V,V,11.0,T,EOL,12.0,T,13.0,M,A"),
     {"CrossTrack": 18.52, "LegBearing": 11, "Waypoint": "EOL", "SteerHeading": 13, "SteerReference": "M"}),
    (None, "TLL", "$RATLL,01,3731.51205,N,02436.00000,E,ANDROS,163700.86,T,*25",
     {"TargNum": 1, "GpsLat": 37.52520083, "GpsLon": 24.6, "TargetName": "ANDROS", "TimeOfDay": 59820.86}),
    (None, "Rapp", f"@RCWD,2,1,100.5,1.2,-30,0,101.5,1.3*{xor_of('RCWD,2,1,100.5,1.2,-30,0,101.5,1.3')}",
     {"WinchNum": 2, "CableLen": 101.5, "MotorLength": 100.5, "CableSpd": -30, "CableTension": 1.3}),
    (None, "G882", "$ 54369.127,1234,0139,D213H04M58S45_20",
     {"MagAbsT": 54369.127, "DepthCounts": 139, "MagDayOfYear": 213, "MagTimeOfDay": 17925.2}),
]  # fmt: skip

ATTITUDE = [
    (None, "PTNLGGK", "$PTNL,GGK,161159.00,013020,4854.61758182,N,00210.08881241,E,1,07,8.3,EHT140.509,M*75",
     {"GpsTime": 1580400719000000000, "GpsLat": 48.91029303, "GpsLon": 2.16814687, "GpsHgtEllipsoid": 140.509}),
    (None, "PTNLGGK", nmea("PTNL,GGK,161159.00,013020,4854.0,N,00210.0,E,3,07,8.3,EHT1,M"), {"GpsFixQuality": 4}),
    (None, "PTNLGGK", nmea("PTNL,GGK,161159.00,013020,4854.0,N,00210.0,E,0,07,8.3,EHT1,M"), {"GpsLat": nan}),
    (None, "PTNLAVR", "$PTNL,AVR,181059.6,+149.4688,Yaw,+0.0134,Tilt,,,60.191,3,2.5,6*00",
     {"GpsHeading": 149.4688, "MotionPitch": 0.0134, "MotionRoll": nan, "Baseline": 60.191}),
    (None, "PSATHPR", "$PSAT,HPR,170921.60,27.77,-3.18,,N*24", {"GpsHeading": 27.77, "MotionPitch": -3.18}),
    (None, "PASHRATT", "$PASHR,ATT,000016.0,082.92,-001.50,-000.47,0.0014,0.0165,0*2F",
     {"GpsHeading": 82.92, "MotionPitch": -1.5, "MotionRoll": -0.47, "WeekSeconds": 16}),
    (None, "PASHRATT", nmea("PASHR,ATT,000016.0,082.92,0,0,0.0014,0.0165,1"), {"MotionPitch": nan, "MotionRoll": nan}),
    (None, "PFECGPatt", "$PFEC,GPatt,123.4,+01.2,-00.5", {"GpsHeading": 123.4, "MotionPitch": 1.2, "MotionRoll": -0.5}),
    (None, "PRDID", "$PRDID,-1.25,+2.14,166.91*77", {"MotionPitch": -1.25, "MotionRoll": 2.14, "GpsHeading": 166.91}),
    (None, "PHTRO", "$PHTRO,1.72,M,0.34,T*4B", {"MotionPitch": 1.72, "MotionRoll": 0.34}),
    (None, "PHTRO", nmea("PHTRO,1.72,P,0.34,B"), {"MotionPitch": -1.72, "MotionRoll": -0.34}),
    (None, "PIXSEATITUD", "$PIXSE,ATITUD,-1.641,-0.490*6D", {"MotionRoll": -1.641, "MotionPitch": 0.49}),
    (None, "PIXSEPOSITI", nmea("PIXSE,POSITI,53.1,351.5,-0.115"), {"GpsLat": 53.1, "GpsLon": -8.5}),
    (None, "PIXSESPEED", "$PIXSE,SPEED_,-0.802,-1.243,0.000*6F", {"Veast": -0.802, "Vnorth": -1.243}),
    (None, "PIXSEHEAVE", nmea("PIXSE,HEAVE_,0.1,0.2,0.3"),
     {"MotionSurge": 0.1, "MotionSway": -0.2, "MotionHeave": 0.3}),
    (None, "PIXSEUTMWGS", "$PIXSE,UTMWGS,U,32,489284.019,5883680.109,-0.115*39", {"UtmZone": 32, "UtmE": 489284.019}),
    (None, "PIXSETIME", "$PIXSE,TIME__,003356.016693*64", {"InsTime": 2036.016693}),
    (None, "PIXSESTDHRP", "$PIXSE,STDHRP,1.997,0.082,0.101*7C", {"HeadingErr": 1.997, "PitchErr": 0.101}),
    (None, "PIXSESTDPOS", nmea("PIXSE,STDPOS,1,2,3"), {"GpsErrLat": 1, "GpsErrLon": 2}),
    (None, "PIXSESTDSPD", nmea("PIXSE,STDSPD,1,2,3"), {"VnorthErr": 1, "VeastErr": 2}),
    (None, "PIXSEALGSTS", "$PIXSE,ALGSTS,00000045,00004000*60",
     {"AlgorithmStatusLow": 69, "AlgorithmStatusHigh": 16384}),
    (None, "PIXSESTATUS", nmea("PIXSE,STATUS,0000000A,00000000"), {"SystemStatusLow": 10}),
]  # fmt: skip

PLACE = {"GpsLat": 45, "GpsLon": -22.5}
POSE = PLACE | {"MotionRoll": 1.5, "MotionPitch": -0.5, "GpsHeading": 90, "GpsHgtEllipsoid": 12.5}
SEAPATH = PLACE | {
    "GpsTime": NOON,
    "GpsHgtEllipsoid": 12.34,
    "MotionHeave": -0.25,
    "Vnorth": 1,
    "Veast": -2,
    "Vup": -0.5,
}
TELEGRAMS = [
    ("KMB", frames.km_binary(), POSE | {"GpsTime": NOON, "MotionHeave": -0.25, "Veast": -2, "Vup": -0.5,
     "GpsErrLon": 0.75, "GpsErrAlt": nan, "DelayedHeave": -0.125, "DelayedHeaveTime": NOON - 120 * 10**9}),
    ("KMB", frames.km_binary(0b1001), {"GpsLat": nan, "Veast": nan, "MotionHeave": nan, "GpsHeading": 90}),
    ("KMB", frames.km_binary(0b100110), PLACE | {"MotionRoll": nan, "GpsHeading": nan, "DelayedHeave": nan}),
    ("SeapathBinary", frames.seapath(),
     SEAPATH | {"MotionRoll": 2.8125, "MotionPitch": -1.40625, "GpsHeading": 270, "DelayedHeave": -0.2}),
    ("SeapathBinary", frames.seapath(short=True), SEAPATH | {"DelayedHeave": nan}),
    ("SeapathBinary", frames.seapath(0b0101_0101), SEAPATH),
    ("SeapathBinary", frames.seapath(0b1000_0010), {"GpsLat": nan, "GpsHeading": nan, "MotionRoll": 2.8125}),
    ("SeapathBinary", frames.seapath(0b10_1000), PLACE | {"MotionHeave": nan, "MotionRoll": nan}),
    ("POSMV1", frames.posmv_1(), POSE | {"TimeOfDay": 43200.5, "Veast": 2, "Vup": -0.5, "GpsSpeed": 9, "QMask": 0}),
    ("POSMV1", frames.posmv_1(alignment=4), {"QMask": Flag.NOT_MEASURED.value}),
    ("POSMV102", frames.POSMV_102, POSE | {"MotionHeave": -0.25}),
    ("POSMV111", frames.POSMV_111, {"DelayedHeave": -0.25, "RealTimeHeave": -0.5, "HeaveSeconds": 129480.5}),
    ("POSMV3", frames.posmv_3(), {"GpsTime": NOON, "GpsWeek": 2295, "GpsSatNum": 11}),
    ("STDBIN", frames.stdbin(), POSE |
     {"MotionHeave": 0.25, "MotionSway": -0.0625, "InsTime": 43200.5, "GpsAltSea": nan}),
]  # fmt: skip

TEXT_EXAMPLES = [*WIND, *WEATHER, *WATER, *SOUNDING, *ATTITUDE]
LIBRARY_EXAMPLES = TEXT_EXAMPLES + [(None, name, frame.decode("latin-1"), values) for name, frame, values in TELEGRAMS]
