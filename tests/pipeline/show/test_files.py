import csv
import json

from tests.paths import INSTANCES

HOSTILE = ["=1+1", "+cmd", "@SUM(A1)", "-2", 'a,"b"\nc', "Zoë"]


def test_assignments_are_safe_to_open_in_a_spreadsheet(cli, write, tmp_path):
    instance = write("i.json", {"points": list(range(6)), "ids": HOSTILE, "fixed": ["=1+1"], "k": 1})
    assert cli("run", instance, "-o", tmp_path / "out.csv").code == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["client", "center", "distance"]
    clients = ["'=1+1", "'+cmd", "'@SUM(A1)", *HOSTILE[3:]]
    assert rows == [[client, "'=1+1", f"{at}.0"] for at, client in enumerate(clients)]


def test_geojson_has_longitude_first(cli, write, tmp_path):
    places = write("p.csv", "name,lat,lon,weight\nOslo,59.9,10.7,9\nBergen,60.4,5.3,1\n")
    assert cli("run", places, "-k", 1, "-o", tmp_path / "map.geojson").code == 0
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    assert [
        (f["properties"]["role"], f["properties"]["id"], f["geometry"]["coordinates"]) for f in features
    ] == [
        ("client", "Oslo", [10.7, 59.9]),
        ("client", "Bergen", [5.3, 60.4]),
        ("center", "Oslo", [10.7, 59.9]),
    ]


def test_geojson_needs_coordinates(cli, tmp_path):
    assert cli("run", INSTANCES / "ferries.json", "-o", tmp_path / "map.geojson").refused("two coordinates")
