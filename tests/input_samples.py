"""A small sound file of each kind that Towline reads."""

import gzip
import io
import json
import struct
import zipfile

import numpy as np
import openpyxl
from PIL import Image

import telegram_examples as frames
from examples import EXAMPLES
from support import gga, nmea
from towline_formats import rawlog
from towline_formats.column_map import ColumnMap, MappedColumn

MESSAGES = [each if isinstance(each, bytes) else each.encode("latin-1") for _, each, _ in EXAMPLES]
FIXES = [each for n in range(4) for each in (gga(f"10000{n}.00"), nmea(f"GPZDA,10000{n}.00,01,03,2026,,"))]
OUR_LOG = rawlog.header({"name": "gps", "run": "r", "first": 1, "clock": {"source": "gps"}}) + b"".join(
    rawlog.record(now, now, "P", each.encode() + b"\r\n") + rawlog.note("gap", {"lost": 1}) * (n == 3)
    for n, each in enumerate(FIXES)
    for now in [1_772_359_200 * 10**9 + n * 10**8]
)
LOGS = {
    "bare": b"\r\n".join(MESSAGES),
    "ours": OUR_LOG,
    "iso": "".join(f"2026-03-01T10:00:0{n}.123Z {each}\n" for n, each in enumerate(FIXES)),
    "scs": "".join(f"03/01/2026,10:00:0{n}.123,{each}\r\n" for n, each in enumerate(FIXES)),
    "lds": "".join(f"gps 2026:060:10:00:0{n}.1234 {each}\n" for n, each in enumerate(FIXES)),
    "glog": "".join(f"<3600{n}000,{each}\r\n" for n, each in enumerate(FIXES)),
    "gzip": gzip.compress(OUR_LOG, mtime=0),
    "utf-16": OUR_LOG.decode().encode("utf-16"),
}
P190 = (
    "H0100SURVEY AREA                {area}\nH0200DATE OF SURVEY             2026-03-01\n"
    "H1000CLOCK TIME                 GMT + 2 HOURS\nH2002ANGULAR UNITS              1 DEGREES\n"
    + "SLINE1          11   1001500000.00N0030000.00E 500000.05538630.7  35.0 60100000 \n"
    "R   1 500010.05538630.7 5.0   2 500020.05538630.7 5.0   3 500030.05538630.7 5.01\n" * 2
)
LINES = 'Date;Name;Start;End;Bearing;No\n25/03/2026;"L 1";23:47;0:32:10,5;29,0;1\n1 Apr 2026;Галс;1147;1232;;2\n'
TABLE = (
    'Gauge\nDate,Time,Lat,D1,D2,Name\n25/03/2026,10:00:01.5,N38 23.9,1.5,"2,5",a\n2026-03-26,1:00 PM,-3,*,4,"b\nc"\n'
)
MAP = ColumnMap({"Depth": MappedColumn("D*", unit="ft"), "GpsLat": "Lat", "LineName": "Name"}, "Date", "Time")
NUMBERED = ColumnMap({"Tide": MappedColumn(4, 2), "GpsLon": 2}, [0, 1, 2], 3, "hhmmss")


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["2026-03-01", "A", "10:00", "11:00"], [None, "B", "12:00", "13:00"]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.save(file)
    return file.getvalue()


def with_sheet(change):
    """The workbook, with other XML for its sheet."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == SHEET else source.read(name))
    return file.getvalue()


def picture(kind):
    file = io.BytesIO()
    Image.fromarray(np.arange(12, dtype=np.uint8).reshape(3, 4)).save(file, kind)
    return file.getvalue()


WORKBOOK, SHEET = workbook(), "xl/worksheets/sheet1.xml"
WORLD = "2\n0\n0\n-2\n500000\n6000000\n9999999999\n0.5\n10\n255\n"

# Tables. Each has three rows, which are its last lines.

LINE_LOG = "Date,Line,Start,End,Bearing\n" + "".join(f"2026-03-25,L{n},1{n}:05:10,1{n}:47:00,29.5\n" for n in range(3))
PLAN = "Name,E1,N1,E2,N2\n" + "".join(f"L{n},5000{n}0.25,6200000.5,5000{n}0.75,6201000.25\n" for n in range(3))
SOUNDINGS = "Easting,Northing,Depth\n500000.25,6200000.5,31.25\n500010.5,6200000.75,32.5\n500000.5,6200010.25,30.75\n"
CURRENTS = "Easting,Northing,Speed,Towards\n" + "".join(f"5000{n}0.5,62000{n}0.5,0.2{n},12{n}.5\n" for n in range(3))
TIDE = "GpsTime,Tide\n2026-03-25T10:00:00Z,-0.25\n2026-03-25T10:10:00Z,0.5\n2026-03-25T10:20:00Z,1.25\n"
NAVIGATION = "GpsTime,GpsLat,GpsLon,GpsHeading\n" + "".join(
    f"2026-03-25T10:00:0{n}Z,55.9190{n}3,-5.5606{n}4,12.5\n" for n in range(3)
)
CLIENT_READINGS = "Line,Date,Time,Easting,Northing,TMI,Altitude\n" + "".join(
    f"L10,2026/03/25,10:00:0{n}.5,50000{n}.25,620000{n}.75,5040{n}.15,4.{n}5\n" for n in range(3)
)
GEOSOFT = "/ X Y Date Time Mag\nLine 10\n" + "".join(
    f"50000{n}.25 620000{n}.75 2026/03/25 10:00:0{n}.5 5040{n}.15\n" for n in range(3)
)
MAGARROW = "Counter,Date,Time,Latitude,Longitude,Mag,MagValid\n" + "".join(
    f"{n},2026/03/25,10:00:0{n}.000,55.9190{n}3,-5.5606{n}4,5040{n}.1525,1\n" for n in range(3)
)
IAGA = (
    " Format                 IAGA-2002                                    |\n"
    " IAGA Code              ABC                                          |\n"
    "DATE       TIME         DOY     ABCX      ABCY      ABCZ      ABCF   |\n"
) + "".join(f"2026-03-25 14:3{n}:00.000 084     20512.30  -4120.75  50530.10  5469{n}.20\n" for n in range(3))
OBSERVATORY = "".join(f"2026 03 25 14 3{n} 00 20512.30 -4120.75 50530.10 5469{n}.20\n" for n in range(3))
MAGLOG = "MAG1 SIGNAL1 DEPTH1(m) DATE TIME GPS_LON GPS_LAT LON_MAG1 LAT_MAG1 LINE\n" + "".join(
    f"5663{n}.708 1211.000 1.318 03/25/26 08:43:1{n}.562 142.00032 56.00099 142.00031 56.00098 7\n" for n in range(3)
)
MARINE_MAGNETICS = "Reading_Date,Reading_Time,Magnetic_Field,Altitude,Mag_Latitude,Mag_Longitude\n" + "".join(
    f"25-Mar-2026,10:00:0{n}.500,4900{n}.25,5.5,-33.5001,151.2501\n" for n in range(3)
)
PROTON = "".join(
    f"$2026/03/25 03:04:0{n},4500{n}.10,3.16,35.2,70, 0.8, 50,476,20,30, 20, 45,292,200,1,M0C0S0,45000.00, 0.10,"
    "#1 260325 030406 S00 30.0000 W070 15.0000 056.9\n"
    for n in range(3)
)
GEOEEL = "".join(
    f"File: 10{n}, $GPGGA,20260325,12031{n}.58,100,666396.45,5803185.78,28.2, 12:03:22.49\n" for n in range(3)
)
GEOSENSE = "".join(f"$CUSTOM,20260325,22103{n}94,45{n},513681.21,8006048.81,50.16\n" for n in range(3))
MULTITRACE = "".join(
    f"FFID,45{n}, SHOTID,662{n}, LINE,130, SN,18661018, TS,800.0, 25/03/2026 12:55:2{n}.203 UTC,VESSEL_X,648047.97, "
    "VESSEL_Y,8163329.69, VESSEL_FIX,455.0, VESSEL_HDG,125.5, VESSEL_AZI,0.0, VESSEL_FEA,0.0, VESSEL_SPEED,3.2, "
    f"VESSEL_GPSTIME,25/03/2026 12:55:2{n}.166 UTC,\n"
    for n in range(3)
)
GUNLINK = "Line: L1\nSHOTPOINT AIM_POINT_TIME String_1-Cluster_1-Gun_1 String_1_DT_1_ VOLUME\n" + "".join(
    f"00000100{n} 2026-03-25_19:02:0{n}.182081 1.0 3.59 160\n" for n in range(3)
)
EDITS = "# towline edits 1\nrevision,stream,column,channel,clock,time,repeat,action\n" + "".join(
    f"1,gps,Position,0,GpsTime,2026-03-25T10:00:0{n}.123456789Z,0,reject\n" for n in range(3)
)
MAGNETIC_PICKS = "# towline magnetic picks 1\nline,start,end,action,number,comment\n" + "".join(
    f"L1,2026-03-25T10:0{n}:00Z,2026-03-25T10:0{n}:05.5Z,pick,{n},old chain\n" for n in range(3)
)
TARGETS = "Target,GpsLat,GpsLon,GpsE,GpsN,MagErrPosition\n" + "".join(
    f"M{n},55.9190{n}3,3.0006{n}4,5000{n}0.25,61970{n}0.75,1.{n}5\n" for n in range(3)
)
CONTACTS = "# towline sonar contacts 1\nname,file,ping,side,range,length,class,comment\n" + "".join(
    f"C{n},L01.xtf,120{n},port,1{n}.25,2.5,debris,old net\n" for n in range(3)
)
PLACED_CONTACTS = "name,easting,northing,latitude,longitude,height\n" + "".join(
    f"C{n},5000{n}0.25,61970{n}0.75,55.9190{n}3,-5.5606{n}4,1.5\n" for n in range(3)
)
SONARWIZ = (
    "TargetName,ClickLat,ClickLon,ClickX,ClickY,RangeToTarget,PortOrStarboard,MeasuredLength,Description\n"
    + "".join(
        f"Contact{n},55.9190{n}3,-5.5606{n}4,6600{n}8.85,62000{n}0.74,18.4,Starboard,6.1,steel pipe\n" for n in range(3)
    )
)
HORIZONS = "Horizon,Trace,TwoWayTime,Depth,Node,Confidence\n" + "".join(
    f"seabed,120{n},1{n}.25,{(10.25 + n) * 0.74:.4f},1,0.75\n" for n in range(3)
)
TYPED_HORIZONS = "Horizon,Trace,TwoWayTime\nclay,10,12.25\nclay,1200,14.5\nsand,1300,16.75\n"
PICK_EDITS = (
    "# towline pick edits 1\nhorizon,action,first,last,from,to,unit\n"
    "clay,draw,120,1180,11.5,12.25,ms\nclay,erase,1300,1420,,,\nclay,draw,1421,1450,12.5,13.25,ms\n"
)
HEADER_VALUES = "File,Line,Heading\n" + "".join(f"line{n}.sgy,North {n},12.5\n" for n in range(3))

# Maps

LNW = "LNS 2\nLIN 2\nPTS 500010.25 6200000.50\nPTS 500010.75 6201000.25\nLNN Main 7\nEOL\n"
LNW += "LIN 2\nPTS 500020.25 6200000.50\nPTS 500020.75 6201000.25\nLNN Main 8\nEOL\n"
_TRACK, _RING = [[3.0, 55.9], [3.01, 55.91]], [[3.0, 55.9], [3.1, 55.9], [3.1, 56.0], [3.0, 55.9]]
GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": points}}
            for name, kind, points in (("North line", "LineString", _TRACK), ("Block", "Polygon", [_RING]))
        ],
    }
)
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Placemark><name>North line</name><LineString><coordinates>3.0,55.9 3.01,55.91</coordinates></LineString></Placemark>
<Placemark><name>Block</name><Polygon><outerBoundaryIs><LinearRing>
<coordinates>3.0,55.9 3.1,55.9 3.1,56.0 3.0,55.9</coordinates>
</LinearRing></outerBoundaryIs></Polygon></Placemark>
</Document></kml>
"""
DXF = (
    "0 SECTION 2 ENTITIES 0 LINE 8 L1 10 500000.5 20 6200000.5 11 500100.5 21 6200100.5 "
    "0 TEXT 8 names 10 500000.5 20 6200001.5 40 1.0 1 North "
    "0 LWPOLYLINE 8 block 90 3 70 1 10 500000 20 6200000 10 501000 20 6200000 10 501000 20 6201000 0 ENDSEC 0 EOF "
).replace(" ", "\n")
FAU = b"".join(
    struct.pack("<4ih2bB2bB", 620_000_000 + n, 50_000_000 + n, 3125, 1_772_359_200, -4550, 10, 15, 3, 7, -5, 25)
    for n in range(12)
)
FAU_WITH_HEADER = b"fau__uaf".ljust(64, b"\0") + struct.pack("<i", 68) + FAU

# Logs of ships' systems

AIS = [
    nmea(body).replace("$", "!")
    for body in (
        "AIVDM,1,1,,A,13M@D=?P0j0=VP0OwLH3Q2lOP000,0",
        "AIVDM,2,1,3,B,53M@D=000000@48<000pu9@P000000000000000000000000000000000000,0",
        "AIVDM,2,2,3,B,00000000000,2",
    )
]
TELEGRAMS = [
    frames.km_binary(),
    frames.seapath(),
    frames.posmv_1(),
    frames.posmv_3(),
    frames.POSMV_102,
    frames.POSMV_111,
]
TELEGRAMS += [frames.stdbin(date=(1, 3, 2026), status=0)]
HYPACK_RAW = f"""FTP NEW 2
ELL WGS-84 6378137.000 298.257223563
PRO TME 3.000000 0.999600 0.0 0.0 0.0 500000.0000 0.0000
HVU 1.0 0.3048
TND 12:00:00 03/25/2026
DEV 0 100 "Receiver" 0 a.dll 1.0
EOH
POS 0 43200.250 512345.67 6200000.89 3.2
QUA 0 43200.250 4 9.2 0.8 11 4
RAW 0 43200.250 4 555500.00000 31530.00000 31.5 120000.10000
MSG 0 43200.250 {gga("120000.10")}
HCP 0 43200.4 0.25 -1.5 2.5
EC1 0 43200.5 100.0
FIX 99 43200.9 153 512345.67 6200000.89
"""

# What the services keep

UTC = "2026-03-25T10:00:00.000000Z"
_LATER = "2026-03-25T11:00:00.000000Z"
_PLACE = {"GpsLat": 55.9, "GpsLon": 3.0, "GpsE": 500000.5, "GpsN": 6195000.5}
_LINE = {"name": "L1", "start": UTC, "end": _LATER, "bearing": 0.5, "reversed": 0, "logged": 1, "metres": 900.5}
_ALARM = {"rule": "silence", "subject": "gyro", "severity": "alarm", "text": "none", "raised": UTC}
_MARK = {"utc": UTC, "comment": "buoy", "line": "L1", "entered": _LATER, **_PLACE}
_CORRECTION = {"utc": _LATER, "of": "line", "row": 1, "old": {"end": UTC}, "new": {"end": _LATER}}
JOURNAL = "# towline watch journal 2\n" + "".join(
    f"{table} {json.dumps({'id': number} | row)}\n"
    for table, number, row in (
        ("lines", 1, _LINE | {"status": "complete", "first_share": 0.0, "last_share": 0.9, "revision": 1}),
        ("alarms", 1, _ALARM | {"acknowledged": UTC, "cleared": _LATER, "recovered": _LATER}),
        ("events", 1, _MARK | {"positions": {"fish": {"GpsE": 1.5}}, "readings": {"gyro.GpsHeading": 2.5}}),
        ("entries", 1, {"utc": UTC, "object": "fish", "column": "CableLen", "value": 80.5}),
        ("corrections", 1, _CORRECTION),
        ("corrections", 2, _CORRECTION | {"of": "value", "old": {"value": 8.5}, "new": {"value": 80.5}}),
        ("notes", 1, {"utc": UTC, "kind": "first settings", "details": {"settings": {"vessel.position": "gps"}}}),
        ("notes", 2, {"utc": UTC, "kind": "setting", "subject": "vessel.position", "details": {"new": "gps2"}}),
    )
)
_FIX = {
    "utc": UTC,
    "line": "L1",
    "run": 1,
    "object": "vessel",
    "spacing": "25 m",
    "step": 1,
    "along": 25.5,
    "late": 0.1,
}
FIX_LOG = "# towline fixes 1\n" + "".join(json.dumps({"number": n} | _FIX | _PLACE) + "\n" for n in range(3))
_STATES = [{}, {"mode": "port", "streams": {"mag": "off"}, "inside": ["harbour"]}, {"mode": "survey"}, {}]
SWITCH_RECORD = "# towline switch record 1\n" + "".join(
    json.dumps({"number": n, "utc": UTC, "by": "Ann", "cause": "mode", "old": _STATES[n], "new": _STATES[n + 1]}) + "\n"
    for n in range(3)
)
INFLUX_LEDGER = json.dumps({"version": 1, "target": "t", "sent": {"gps/r": [0, "a.log", 90]}, "reread": {}})

OPENRVDAS = """cruise:
  id: Spring cruise
variables:
  folder: /var/log
loggers:
  gyro:
    configs:
      'off': {}
      file:
        readers:
          class: SerialReader
          kwargs:
            port: /dev/ttyS1
            baudrate: 9600
            eol: "\\r"
        writers:
        - class: LogfileWriter
          kwargs: {filebase: <<folder>>/gyro}
  box:
    configs:
      net:
        readers: {class: UDPReader, kwargs: {port: <<port|6224>>}}
        writers: {class: LogfileWriter, kwargs: {filebase: box}}
modes:
  port: {gyro: 'off', box: net}
  sea: [gyro-file, box-net]
default_mode: sea
devices:
  box:
    device_type: Box
    description: Deck box
    fields: {Level: BoxLevel}
device_types:
  Box:
    format:
    - 'BOX,{Level:f},{Count:od},{Lat:nlat},{NorS:w},{Lon:nlat},{EorW:w}'
    - '$PXYZ,{Pitch:>8.2f},M*{Checksum:x}'
    fields:
      Level: {units: meters}
"""
