"""Reading the features and attributes of map files."""

import json
import zipfile

import numpy as np
import pytest
import shapely
from site_files import ORIGIN, UTM, write_geojson, write_with_gdal

from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.maps.crs import to_lon_lat, transform
from wflo_mpi.formats.maps.features import WGS84
from wflo_mpi.formats.maps.kml import kml_text
from wflo_mpi.formats.maps.reading import read_features
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.units import METRES

POINTS = list(shapely.points(ORIGIN + [[0, 0], [100, 0], [200, 0]]))
RECORDS = [{"kind": "house", "floors": 2}, {"kind": "Barn", "floors": 1.0}, {"kind": "shed", "listed": True}]
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Houses</name><Placemark><name>Mühle</name>
  <ExtendedData><SchemaData><SimpleData name="floors">2</SimpleData></SchemaData></ExtendedData>
  <Point><coordinates> 9.1, 50.2, 0 </coordinates></Point></Placemark></Folder>
<Folder><name>Roads</name><Placemark><MultiGeometry>
  <LineString><coordinates>9,50 9.1,50</coordinates></LineString>
  <LineString><coordinates>9,51
    9.1,51</coordinates></LineString></MultiGeometry></Placemark></Folder></Document></kml>"""


@pytest.fixture
def buildings(tmp_path):
    return write_geojson(tmp_path / "a.geojson", POINTS, RECORDS)


@pytest.mark.parametrize(
    ("where", "numbers"),
    [
        ({"kind": "house"}, [1]),
        ({"KIND": ["barn", "shed"]}, [2, 3]),
        ({"kind": "ｈｏｕｓｅ."}, [1]),
        ({"floors": 1}, [2]),
        ({"floors": None}, [3]),
        ({"listed": True}, [3]),
        ({"kind": ["house", "shed"], "floors": "2"}, [1]),
    ],
)
def test_where_chooses_features(buildings, where, numbers):
    assert read_features(buildings, where=where).numbers_in_source.tolist() == numbers


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"kind": "hose"}, "no feature has kind = hose; its values are Barn, house, shed"),
        ({"kind": ["hose", "shed"]}, "no feature has kind = hose"),
        ({"type": "house"}, "where is 'type'; it must be just one of kind, floors, listed"),
        ({"kind": "shed", "floors": 2}, "no feature meets all"),
    ],
)
def test_a_filter_that_chooses_nothing_is_refused(buildings, where, message):
    with pytest.raises(InputError, match=message):
        read_features(buildings, where=where)


def test_a_table_has_attributes_too(tmp_path):
    (file := tmp_path / "a.csv").write_text("Houses\n\nKind;X;Y;Height (ft)\nhouse;1,5;2;10,5\nbarn;3;4;\n")
    features = read_features(file)
    assert features.numbers(Column("height", units=METRES)) == pytest.approx([3.2004, np.nan], nan_ok=True)
    assert features.texts(Column("name")) == ["", ""]
    assert features.where({"kind": "house"}).geometry.tolist() == [shapely.Point(1.5, 2)]
    with pytest.raises(InputError, match="feature 1: Kind is 'house'; a number is needed"):
        features.numbers(Column("kind"))


def test_geojson_may_name_its_system_and_lack_a_geometry(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    with pytest.warns(InputWarning, match="feature 1: has no geometry"):
        features = read_features(write_geojson(tmp_path / "a.geojson", [None, *POINTS], crs=crs))
    assert (len(features), features.crs) == (3, "urn:ogc:def:crs:EPSG::32632")


def test_kml_and_kmz_with_folders(tmp_path):
    with zipfile.ZipFile(file := tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    assert read_features(file, where={"floors": 2, "name": "mühle"}).geometry[0] == shapely.Point(9.1, 50.2)
    assert shapely.length(read_features(file, layer="Roads").geometry) == pytest.approx([0.2])
    with pytest.raises(InputError, match="the folders are .*Houses, Roads"):
        read_features(file, layer="Rivers")


def test_text_in_kml_stays_text(tmp_path):
    text = kml_text([shapely.Point(9.0, 50.0)], [{"name": "T1", "turbine": "<img src=x>\x01 & ]]>"}])
    (file := tmp_path / "a.kml").write_text(text)
    assert "&amp;lt;img" in text  # as text for a viewer too, which takes a value for HTML
    assert read_features(file).attributes["turbine"][0] == "<img src=x> & ]]>"


def test_a_geopackage_with_several_layers_needs_one_named(tmp_path):
    file = write_with_gdal(tmp_path / "a.gpkg", POINTS, UTM, ["a", "b", "b"], layer="houses")
    write_with_gdal(file, POINTS[:1], UTM, layer="masts")
    assert len(read_features(file, "houses", {"kind": "b"})) == 2
    with pytest.raises(InputError, match="layer is not given; .* houses, masts"):
        read_features(file)


def test_a_shapefile_zipped_or_with_parts_missing(tmp_path):
    file = write_with_gdal(tmp_path / "a.shp", POINTS, UTM)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, part.name)
    assert read_features(tmp_path / "b.zip").crs == UTM
    (tmp_path / "a.prj").unlink()
    assert read_features(file).crs is None
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match="needs its .shx"):
        read_features(file)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", '{"type": "Point"', "not valid JSON"),
        ("a.geojson", "[1, 2]", "not GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "holds no features"),
        ("a.geojson", '{"type": "FeatureCollection", "features": [3]}', "feature 1: not a valid"),
        ("a.geojson", '{"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]}', "feature 1: not a valid"),
        ("a.geojson", '{"type": "Point", "coordinates": [1e999, 0]}', "coordinates must be numbers"),
        ("a.kml", KML.replace("9.1, 50.2, 0", "9.1"), "feature 1: not valid KML"),
        ("a.kmz", "PK and no more", "a.kmz: this workbook or archive is damaged"),
        ("a.gpkg", "not a database", "cannot be read as a map"),
        ("a.dbf", "", "give a.shp"),
        ("a.csv", "lon,lat\n9,95\n", "line 2: latitude is 95"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_broken_files_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_features(tmp_path / name)


def test_degrees_project_back_exactly_across_a_datum_shift():
    xy, grid = np.array([[400_000.0, 300_000.0]]), "EPSG:27700"
    assert np.abs(transform(to_lon_lat(xy, grid), WGS84, grid) - xy).max() < 1e-6


def test_a_message_offers_a_long_layer_name_whole(tmp_path):
    names = [f"Turbine positions of the planning application, revision {number}" for number in (1, 2)]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in names:
            archive.writestr(f"{name}.geojson", json.dumps({"type": "Point", "coordinates": [8, 55]}))
    with pytest.raises(InputError, match=names[1]):
        read_features(tmp_path / "a.zip")


def test_a_kmz_file_is_read_whole_and_a_link_out_of_it_is_refused(tmp_path):
    link = "<NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></Document>"
    with zipfile.ZipFile(file := tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", f"<kml><Document>{link}</kml>")
        archive.writestr("layers/a.kml", KML)
    assert len(read_features(file)) == 2
    (file := tmp_path / "b.kml").write_text(KML.replace("</Document>", link), encoding="utf-8")
    with pytest.raises(InputError, match="NetworkLink to 'layers/a.kml' is not followed"):
        read_features(file)
    assert len(read_features(file, layer="Houses")) == 1


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_map_cannot_lead_to_another_file(tmp_path, buildings, name):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{buildings}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="not of the format that its name says"):
        read_features(tmp_path / name)


def test_a_shapefile_in_utf_8_needs_no_cpg_file(tmp_path):
    file = write_with_gdal(tmp_path / "a.shp", POINTS, UTM, ["Mühle", "Łódź", ""], encoding="UTF-8")
    (tmp_path / "a.cpg").unlink()
    assert read_features(file).texts(Column("kind")) == ["Mühle", "Łódź", ""]
