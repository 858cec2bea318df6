"""The titles under which surveyors and instruments write each quantity.

A pattern is matched against a title's words in lower case. In each list the better title comes first.
"""

_UNIT = r"(?: (?:m|ft|usft|km|cm|deg|degrees|dd|nt|ut|pt|gamma))?"
_SENSOR = r"(?:mag|fish|towfish|sensor|tb gps|bird)"
_SOURCE = r"(?:gps|gnss|nav|ship|vessel|utm|grid|map|proj|wgs ?84)"
_DATUM = r"(?: (?:mag 1|utm|wgs|nad|ed|etrs|gda|mga|osgb|bng|itm|coord|corr|final)\w*(?: \d+\w?)*)?"


def _coordinate(name: str) -> list[str]:
    """The sensor's own position comes before one that is not said, and that before the antenna's."""
    return [f"{start}(?:{name}){_DATUM}{_UNIT}" for start in (f"{_SENSOR} ?", "", f"{_SOURCE} ?")]


def _easting_or_northing(word: str, letter: str, axis: str) -> list[str]:
    # Mag X is a component of the field.
    sensor, plain, source = _coordinate(f"{word}|{word}ing|{letter}|{axis}")
    return [f"(?!mag ?[xyen]\\b){sensor}", plain, source]


POSITIONS = {
    ("GpsLat", "GpsLon"): (_coordinate("lat|latitude"), _coordinate("lon|long|lng|longitude")),
    ("GpsE", "GpsN"): (_easting_or_northing("east", "e", "x"), _easting_or_northing("north", "n", "y")),
}
DATE = [r"(?:gps|utc|reading) ?date|date (?:utc|gps)", r"date|datum|mm dd yy(?:yy)?|dd mm yy(?:yy)?|yyyy ?mm ?dd"]
TIME = [
    r"(?:gps|utc|reading) ?time|time (?:utc|gps)|utc",
    r"time|zeit|(?:utc |gps )?date ?time(?: utc)?|hh ?mm ?ss",
    r"(?:utc |gps |unix )?time ?stamp(?: utc)?|unix ?time|epoch|time (?:s|sec|ms)",
]
OTHERS = {
    "LineName": [
        r"(?:survey |flight )?line ?(?:name|no|nr|num|number|id)?|l ?name",
        r"(?:track|profile) ?(?:id|name|no|number)|profile|transect",
    ],
    "LineKind": [r"line ?(?:type|kind)|tie|is tie"],
    "MagSensor": [r"(?:sensor|probe) ?(?:id|no|number)?|mag sensor"],
    "MagValid": [r"(?:mag ?)?valid"],
    "MagPrecSignal": [r"signal(?: strength)?(?: mag)?(?: 1)?"],
    "Depth": [f"(?:{_SENSOR} )?depth(?: mag)?(?: 1)?{_UNIT}"],
    "Altitude": [
        f"(?:(?:alt|altitude|height) ?agl|agl|rad(?:ar)? ?alt\\w*|radar|laser(?: alt\\w*)?|altimeter|clearance){_UNIT}",
        f"(?:{_SENSOR} (?:alt|altitude|height)|(?:alt|altitude) mag 1){_UNIT}",
    ],
    "Elevation": [f"(?:(?:gps|gnss) ?(?:alt|altitude|height|z)|(?:alt|altitude) a?msl|elevation|elev){_UNIT}"],
}
HEIGHT = [f"(?:alt|altitude)(?: 1)?{_UNIT}", f"height{_UNIT}"]
"""Above the ground or above sea level, which the other columns must tell."""

OF_A_RECEIVER = r"hdop|satellites.*|sats?|height over ellipsoid|fix quality|h acc|mag [xyz]|b ?[xyz]"
FIELD = (
    r"(?:.* )?(?:mag|magnetic|magnetics|magnetometer|tmi|tmf|tfa|tf|rmf|rmi|field|anomaly|anom|residual|nt|gamma)"
    r"(?: .*)?"
    r"|mag(?:raw|filt|lev|cor|corr|comp|res|anom|tot|total|field)\w*|(?:raw|total|tot|res|lev|comp)(?:mag|field)"
    r"|[ftb]|[bf] ?(?:tot|total)|total|d ?t|delta [tf]"
)
NO_FIELD = (
    r"(?:.* )?(?:base|diurnal|igrf|dgrf|normal|valid|signal|quality|noise|grad\w*|depth|alt\w*|lat\w*|lon\w*|east\w*"
    r"|north\w*|zone|[xyz]|time|date|heading|variation|dec\w*|inc\w*|id|flag|status|leak|layback|position|qmask|mask"
    r"|temp\w*|error|diff\w*|background|along|balance)(?: .*)?"
)
OWN_FIELDS = ("MagLevelled", "MagResidual", "MagAbsT")
"""In Towline's own exports, the best first."""
