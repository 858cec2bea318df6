import pytest

from towline_formats.errors import InputError, InputWarning
from towline_formats.sonar import contact_list
from towline_formats.sonar.contact_list import Contact

SONARWIZ = (
    "TargetName,SonarDateTime,ClickLat,ClickLon,ClickX,ClickY,FishHeight,PingNumber,RangeToTarget,PortOrStarboard,"
    "OriginalAcousticFile,MapProjection,UserClass1,UserClass2,Description,MeasuredHeight,MeasuredLength,"
    "MeasuredShadow,MeasuredWidth,LineName\r\n"
    "Contact0001,3/1/2026 10:01:13 AM,55.9190333,-5.5606946,660018.85,6200030.74,8.5,81234,18.4,Starboard,"
    'D:\\Job\\XTF\\L01.xtf,UTM84-30N,Debris,,"Steel, 2 pieces",0.00,6.1 m,2.5,8.0 ft,L01\r\n'
)


def test_a_list_of_sonarwiz(write):
    (contact,) = contact_list.read(write("contacts.csv", SONARWIZ))
    assert (contact.name, contact.kind, contact.comment) == ("Contact0001", "Debris", "Steel, 2 pieces")
    assert (contact.latitude, contact.longitude, contact.easting) == (55.9190333, -5.5606946, 660018.85)
    assert (contact.file, contact.side, contact.range, contact.altitude) == (
        "D:\\Job\\XTF\\L01.xtf",
        "starboard",
        18.4,
        8.5,
    )
    assert (contact.length, contact.width, contact.shadow) == (6.1, pytest.approx(2.4384), 2.5)
    assert contact.height is None  # it was not measured
    assert contact.ping is None  # the sonar's own count is no place in the file


def test_what_is_written_is_read_back(tmp_path):
    contacts = [
        Contact("=1+1", "day 1/L01.xtf", 1, 0, "port", 12.345, shadow=1.5, shadow_end=14.0, comment='Ø, "old" net'),
        Contact("#2", latitude=-33.125, longitude=151.5, kind="wreck", others=(("Diver", "yes"),)),
    ]
    contact_list.write(tmp_path / "contacts.csv", contacts)
    first, second = contact_list.read(tmp_path / "contacts.csv")
    assert [first._replace(others=()), second] == contacts
    assert "\n=" not in (tmp_path / "contacts.csv").read_text(encoding="utf-8")


def test_a_list_from_a_spreadsheet(write):
    text = "Harbour survey\r\n\r\nName;Easting (m);Northing (m);Hight\r\nAnker ø;500015,5;6200015,25;1,2\r\n"
    with pytest.warns(InputWarning, match="'Hight' is not used; did you mean 'height'"):
        (contact,) = contact_list.read(write("contacts.csv", text.encode("utf-16")))
    assert (contact.name, contact.easting, contact.northing) == ("Anker ø", 500015.5, 6200015.25)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("name,depth\nA,3", "no row has the titles"),
        ("# towline sonar contacts 2\nname,lat,lon\nA,1,2", "line 1: .* needs a later Towline"),
        ("name,lat,lon\nA,95,2", "line 2: '95' is no latitude"),
        ("name,lat,lon\nA,55,", "line 2: it has no ping and no whole position"),
        ("name,lat,lon,length\nA,55,3,-2", "line 2: the length cannot be -2 m"),
        ("name,lat,latitude,lon\nA,55,55,3", "two columns give the latitude"),
        ("file,ping,side,range\na.xtf,1.5,port,9", "line 2: the ping is a whole number"),
        ("file,ping,side,range\na.xtf,1,left,9", "line 2: the side is port or starboard"),
        ("file,ping,side,range\na.xtf,1,,9", "line 2: .* also needs its side"),
    ],
)
def test_a_mistake_is_named(write, text, error):
    with pytest.raises(InputError, match=f"contacts.csv: .*{error}"):
        contact_list.read(write("contacts.csv", text + "\n"))
