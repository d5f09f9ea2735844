"""Areas of release and recapture, from labels and from positions."""

import tomllib
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import tagback
from tagback import InputError, tabulate

TAGGED = "tag,date,site\nA,2001-01-01,North\nB,2001-01-01,south\nC,2001-01-01,north\nD,2001-01-01,\nE,2001-01-01,north"
CAUGHT = (
    "tag,date,site\nA,2002-05-01,SOUTH\nB,2001-05-01,east\nC,2001-05-01,unknown\nC,2002-05-01,north\nD,2002-05-01,east"
)
BOXES = "area,south,north,west,east\nwest,-10,10,140,170\nmiddle,-10,10,170,-150\nnorth,10,30.5,140,210"


def table(text):
    return pd.read_csv(StringIO(text))


def rows(frame, *columns):
    return frame[list(columns)].to_numpy().tolist()


def test_labels_become_areas():
    tables = tabulate(table(TAGGED), table(CAUGHT), area_column="site")
    assert rows(tables.releases, "area", "released") == [["North", 3], ["south", 1]]
    assert list(tables.returns) == ["release_year", "release_area", "year", "area", "returned"]
    assert rows(tables.returns, "release_area", "year", "area") == [["North", 2002, "south"], ["south", 2001, "east"]]
    # The second report of C does not take the place of its first.
    assert rows(tables.set_aside, "tag", "reason") == [
        *(["D", "no area"], ["C", "no area"], ["C", "repeat report"], ["D", "release set aside"])
    ]
    assert "No fish were released in these areas: east." in tables.notes
    assert 'The tables are by area, so the study needs areas = ["east", "North", "south"] in [data].' in tables.notes


@pytest.mark.parametrize("column", ["site", "release_site"])
def test_a_joined_table_has_both_areas(column):
    records = table("release_year,site,recapture_year,Recovery site\n2001,1,2002,10\n2001,2,,\n2001,2,2001,\n2001,0,,")
    tables = tabulate(records, area_column=column)
    assert rows(tables.releases, "area", "released") == [["0", 1], ["1", 1], ["2", 2]]
    assert rows(tables.returns, "release_area", "area") == [["1", "10"]]
    assert tables.set_aside.reason.tolist() == ["no area"]
    with pytest.raises(InputError, match="needs the column 'recapture_area'"):
        tabulate(records.drop(columns="Recovery site"), area_column=column)


def test_grouping_by_area_is_still_only_that():
    tagged, caught = (table(text.replace("site", "area")) for text in (TAGGED, CAUGHT))
    returns = tabulate(tagged, caught, by="area").returns
    assert "release_area" not in returns
    assert rows(returns, "area", "year") == [["North", 2001], ["North", 2002], ["south", 2001]]
    with pytest.raises(InputError, match="'area' cannot be a grouping column too"):
        tabulate(tagged, caught, by="area", area_column="area")


POSITIONS = [
    (0, 150, "west"),
    (0, 170, "middle"),  # a shared edge belongs to the box east of it, or north of it
    (10, 150, "north"),
    (10, 170, "north"),
    *((0, longitude, "middle") for longitude in (180, -180, 179.9, -179.9, 200, -160)),
    *((latitude, longitude, "middle") for latitude, longitude in [(-10, -150), (0, 210)]),  # outer edges
    (30.5, -150, "north"),
    (20, -170.1, "north"),
    *((latitude, longitude, "outside every area") for latitude, longitude in [(30.6, 150), (0, -149.9), (0, 0)]),
    *((latitude, longitude, "no usable position") for latitude, longitude in [(None, 150), (99, 150), (0, 510)]),
    (0, "150 W", "no usable position"),
]


def test_positions_fall_in_boxes():
    caught = pd.DataFrame(POSITIONS, columns=["Lat", "Long", "fishery"]).assign(year=2001).reset_index(names="tag")
    caught["tag"] += 1
    tagged = caught[["tag", "year"]].assign(latitude=5, longitude=145)
    tables = tabulate(tagged, caught, area_boxes=table(BOXES))
    assert set(tables.returns.release_area) == {"west"}
    assert rows(tables.returns, "area", "fishery", "returned") == [
        *(["middle", "middle", 9], ["north", "north", 4], ["west", "west", 1])
    ]
    assert tables.set_aside.reason.tolist() == [why for *_, why in POSITIONS[14:]]
    assert any("runs eastward from 170 to -150, over 40 degrees" in note for note in tables.notes)


def test_an_area_may_have_several_boxes_and_cross_greenwich():
    boxes = table("area,lat_min,lat_max,lon_min,lon_max\nsea,0,10,350,10.1\nSea,5,20,0,5\nice,60,90,-180,180")
    positions = [(5, -5), (5, 355), (15, 360), (5, 10.1), (90, 180), (60, 0), (15, -5)]
    tagged = pd.DataFrame(positions, columns=["lat", "lon"]).assign(release_year=2001, recapture_year=None)
    tables = tabulate(tagged.assign(recapture_lat=None, recapture_lon=None), area_boxes=boxes)
    assert rows(tables.releases, "area", "released") == [["ice", 2], ["sea", 4]]


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ("x,0,5,-151,-140", "row 4: this box of 'x' overlaps that of 'middle' in row 2"),
        ("x,0,5,130,120", "overlaps that of 'west'"),
        ("x,50,40,0,10", "row 4: south must be less than north"),
        ("x,40,95,0,10", "latitudes must lie from -90 to 90"),
        ("x,40,50,10,10", "west and east must differ"),
    ],
)
def test_faulty_boxes_are_refused(box, message):
    with pytest.raises(InputError, match=message):
        tabulate(table(TAGGED), table(CAUGHT), area_boxes=table(f"{BOXES}\n{box}"))


def test_faulty_options_are_refused():
    tagged, caught = table(TAGGED), table(CAUGHT)
    for options, message in [
        ({"area_column": "site", "area_boxes": table(BOXES)}, "not both"),
        ({"area_column": "zone"}, "needs the column 'release_area'"),
        ({"area_column": ["site"]}, "must name a column"),
        ({"area_boxes": table(BOXES)}, "needs the column 'release_latitude'"),
    ]:
        with pytest.raises(InputError, match=message):
            tabulate(tagged, caught, **options)


def test_positions_lead_to_the_true_movement(run, tmp_path, monkeypatch):
    """Counted releases, with the returns that two areas on either side of 180° would give on average."""
    monkeypatch.chdir(tmp_path)
    F, M, rates, longitudes = np.array([0.3, 0.15]), 0.2, np.array([[-0.4, 0.4], [0.1, -0.1]]), (175, -175)
    A = rates - np.diag(F + M)
    tagged = [(year, 0, longitude, 1e5) for year in (2001, 2002) for longitude in longitudes]
    caught = [
        (start, 0, longitudes[a], year, 0, longitudes[b] % 360, 0.8 * 1e5 * F[b] * exposure)
        for start in (2001, 2002)
        for year in range(start, 2006)
        for (a, b), exposure in np.ndenumerate(expm(A * (year - start)) @ np.linalg.solve(A, expm(A) - np.eye(2)))
    ]
    pd.DataFrame(tagged, columns=["year", "lat", "lon", "released"]).to_csv("tagged.csv", index=False)
    columns = ["release_year", "release_lat", "release_lon", "year", "lat", "lon", "returned"]
    pd.DataFrame(caught, columns=columns).to_csv("caught.csv", index=False)
    Path("boxes.csv").write_text("area,south,north,west,east\nwest,-5,5,170,180\neast,-5,5,-180,-170\n")

    assert run("tabulate", "tagged.csv", "caught.csv", "--area-boxes", "boxes.csv", "--out", "out").status == 0
    study = Path("out/study.toml")
    study.write_text(study.read_text().replace('reporting = "constant"', "reporting = 0.8"))
    result = tagback.fit(study)
    found = result.estimates.fillna({"area": ""}).groupby(["parameter", "area"]).estimate.first()
    assert found["F"].to_dict() == pytest.approx({"west": 0.3, "east": 0.15}, rel=1e-4)
    assert found["movement"].to_dict() == pytest.approx({"west": 0.4, "east": 0.1}, rel=1e-4)
    assert found["M"].tolist() == pytest.approx([M], rel=1e-4)
    assert "boxes.csv" in str(result.inputs)

    tabulate(pd.read_csv("tagged.csv"), pd.read_csv("caught.csv"), area_boxes="boxes.csv").save("frames")
    assert tomllib.loads(Path("frames/study.toml").read_text())["data"]["areas"] == ["west", "east"]
    assert tagback.read_study("frames")._data.areas.names == ("west", "east")
