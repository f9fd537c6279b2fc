import csv
import warnings

import numpy as np
import openpyxl
import pytest

from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.layouts import X, Y, read_layout
from wflo_mpi.formats.limits import MOST_FILE_BYTES
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.csv_writer import write_csv
from wflo_mpi.formats.tables.positions import LONGITUDE
from wflo_mpi.formats.tables.reading import Dialect, read_table

POINTS = [[1200.5, -30.25], [6151447.0, 4.0]]
CLEAN = "x,y\n1200.5,-30.25\n6151447,4\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    text = ("Ringkøbing, 56°\n" + CLEAN).replace("\n", line_end)
    assert read_layout(saved(text.encode(encoding))).tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "x;y\n1200,5;-30,25\n6151447;4\n",
        "sep=;\nx;y\n1.200,5;−30,25\n6.151.447;4\n",
        "x\ty\n1 200,5\t-30,25\n6\xa0151\xa0447\t4\n",
        'x,y\n"1,200.5",-30.25\n"6,151,447",4\n',
        'x,y\n"1200,5","-30,25"\n6151447,4\n',
        "Layout of x, version 2\n\n,,\n X , Y ,\n\n1200.5,-30.25,\n,,\n6151447,4,\n\n",
        "id,Northing [m],Easting (km)\nT1,-30.25,1.2005\nT2,4,6151.447\n",
        "x,y\n-,-\n１２００．５,-30.25 m\n6151447,4\n",
        "name,x,y\n,m,m\n#1,1200.5,-30.25\n#2,6151447,4\n",
        "# x y\n1.2005e3   -3.025E+01\n# moved, twice\n6151447 4\n",
        "x\xa0y\n1200.5\xa0-30.25\n6151447\xa04\n",
        "x (m)  y (m)\n1200.5 -30.25\n6151447 4\n",
        "1200.5,-30.25\n6151447,4\n",
        "Position: 3 km west of Ribe\n" + CLEAN,
        "x,y\n1200.5,(30.25)\n6151447,4\n",
        "x:\t0\ny:\t0\nscale:\t1\n\nname\tx\ty\nT1\t1200.5\t-30.25\nT2\t6151447\t4\n",
        'Register\n"X (øst) koordinat \nUTM 32";"Y (nord) koordinat \nUTM 32"\n1200,5;-30,25\n6151447;4\n',
        "x,y\n\nMøllerne\nX (øst),Y (nord)\n1200.5,-30.25\n6151447,4\n",
        "x,y,Easting\n1200.5,-30.25,1200.5\n6151447,4,6151447\n",
        "x,y\n1200.5,-30.25\nx,y\n6151447,4\n",
    ],
)
def test_resaved_tables_equal_the_clean_one(saved, text):
    np.testing.assert_allclose(read_layout(saved(text)), POINTS, rtol=1e-15)


def test_text_below_the_table_is_skipped_with_a_warning(saved):
    with pytest.warns(InputWarning, match="line 5.*Exported"):
        assert read_layout(saved(CLEAN + "\nExported on Monday\n")).tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x,z\n1,2\n", "no column y among the headers x, z"),
        ("a,b\n1,2\n", "no header"),
        ("x,y,X\n1,2,3\n", "could each be x"),
        ("x,y\n1,2\n3,oops\n", "line 3: y is 'oops'"),
        ("x,y\n1,2\n3\n", "line 3: y is empty"),
        ("x,y\n1,2\noops\n3,4\n", "line 3: x is 'oops'"),
        ("x,y\n1,2\n#N/A,#N/A\n", "line 3: x is '#N/A'"),
        ('x,y,note\n1,2,"tall\n3,4,\n', "line 2 never ends"),
        ("x,y\n1,2\ny,x\n3,4\n", "line 3: a second table"),
        ("x y z\n1 2 3\n4 5\n", "line 3: fewer values"),
        ("name,x,y\nT1,1,2\nT2,,\n", "line 3: x is empty"),
        ('x,y,note\n1,2,"tall\n3,4,\n5,6,"wide"\n', "line 2 never ends"),
        ("x,y\nm,m\n1,2\nx,y\nkm,km\n3,4\n", "line 5: a second table"),
        ("x,y\n1,nan\n", "line 2"),
        ("x,y\n1,1e999\n", "line 2"),
        ("x,y\n1,5,2,5\n", "line 2: 4 values under 2 headers"),
        ("x\ty\n1,200\t3\n", "line 2: x is '1,200'.*ambiguous"),
        ("x (deg),y (deg)\n8,55\n", "unit deg is not one of m"),
        (b"PK\x03\x04...", "workbook"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08", "binary"),
        ("x,y\n" + "1,2\n" * 10_001, "limit is 10,000"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_layout(saved(content))


def test_an_oversized_file_is_refused_unread(saved):
    path = saved("")
    with path.open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit is 500 MB"):
        read_layout(path)


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1252", ["Müllerhof", "Søby"]), ("cp949", ["대관령 마을", "태백 초등학교"])]
)
def test_a_code_page_is_stated_or_guessed_aloud(saved, encoding, names):
    name, path = Column("name"), saved("name;x;y\n{};1;2\n{};3;4\n".format(*names).encode(encoding))
    with pytest.warns(InputWarning, match=f"read as {encoding}.*set encoding"):
        assert read_table(path, name, X, Y).texts(name) == names
    with warnings.catch_warnings(action="error"):
        assert read_table(path, name, X, Y, dialect=Dialect(encoding)).texts(name) == names


def test_a_row_that_is_commented_out_is_named(saved):
    with pytest.warns(InputWarning, match="line 2: skipped as a comment, since #T1"):
        assert read_layout(saved("name,x,y\n#T1,1,2\nT2,3,4\n")).tolist() == [[3, 4]]


def test_a_unit_in_the_title_is_applied_aloud(saved):
    with pytest.warns(InputWarning, match="read as km"):
        xy = read_layout(saved("Coordinates in km\nx,y\n1.2005,-0.03025\n6151.447,0.004\n"))
    np.testing.assert_allclose(xy, POINTS, rtol=1e-15)


def test_a_line_break_in_a_cell_leaves_the_lines_below_their_numbers(saved):
    name = Column("name")
    table = read_table(saved('name,x,y\n"Søby\nMølle",1,2\n\n# old\nÅs,3,4\n'), name, X, Y)
    assert (table.texts(name), table.lines.tolist()) == (["Søby Mølle", "Ås"], [2, 6])


@pytest.mark.parametrize(
    ("text", "message", "keys"),
    [
        ("x;y\n1.200;4\n", "line 2: x is '1.200'.*ambiguous.*start.decimal", {"decimal": ","}),
        ("x\ty\n1,200\t4\n", "line 2: x is '1,200'.*ambiguous.*start.decimal", {"decimal": "."}),
        ("x\ty\n1.200 m\t4\n", "ambiguous.*start.decimal", {"decimal": ","}),
        ("a,b\n1,2\n3,4\nx,y\n1200,4\n", "2 rows of numbers.*start.header_row to 4", {"header_row": 4}),
        ("x,y\n1,2\n3,4\nx,y,z\n1200,4,0\nx,y,z", "a second table", {"header_row": 4}),
        ("x:y\n1200:4\n", "no header.*delimiter", {"delimiter": ":"}),
        (
            "1200,4,9\n",
            "no header.*header_row",
            {"header_row": 0, "chosen": {"x": "column 1", "y": "column 2"}},
        ),
        (
            "x,y,Easting\n7,4,1200\n",
            "x, Easting could each be x.*start.columns.x",
            {"chosen": {"x": "Easting"}},
        ),
        ("x (new),y\n1.2,4\n", "unit new is not.*start.columns", {"chosen": {"x": "x (new) [km]"}}),
    ],
)
def test_doubt_is_refused_with_the_key_that_settles_it(saved, text, message, keys):
    def read(chosen=None, **dialect):
        table = read_table(saved(text), X, Y, dialect=Dialect(**dialect), key="start", chosen=chosen)
        return [table.numbers(X).tolist(), table.numbers(Y).tolist()]

    with pytest.raises(InputError, match=message):
        read()
    assert read(**keys) == [[1200], [4]]


def test_a_decimal_mark_that_the_numbers_belie_is_refused(saved):
    with pytest.raises(InputError, match="decimal is ',', but its numbers have '.'"):
        read_table(saved("x;y\n1.200;4.5\n"), X, Y, dialect=Dialect(decimal=","))


def test_of_several_sheets_that_fit_one_must_be_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Layouts of x, in two versions"])
    for name, x in (("A", 1), ("B", 2)):
        book.create_sheet(name).append(["x", "y"])
        book[name].append([x, 5])
        book.save(tmp_path / f"{name}.xlsx")
    assert read_layout(tmp_path / "A.xlsx").tolist() == [[1, 5]]
    with pytest.raises(InputError, match="sheets A, B could each.*wind.sheet"):
        read_table(tmp_path / "B.xlsx", X, Y, key="wind")
    assert read_table(tmp_path / "B.xlsx", X, Y, dialect=Dialect(sheet="B")).numbers(X) == 2


def test_a_long_table_is_judged_to_its_end(saved):
    text = "x;y\n" + "1;2,5\n" * 60_000
    table = read_table(saved(text + "\n# serviced\n1.200,5;n/a\n7;3,25;\n"), X, Y)
    assert table.numbers(X)[-3:].tolist() == [1, 1200.5, 7]
    np.testing.assert_array_equal(table.numbers(Y, gaps=True)[-3:], [2.5, np.nan, 3.25])
    with pytest.raises(InputError, match="line 60004: y is 'n/a'"):
        table.numbers(Y)
    for row in ("1;2;3", "1;2;;4"):
        with pytest.raises(InputError, match="line 60002: . values under 2 headers"):
            read_table(saved(text + row), X, Y)


def test_the_other_columns_of_a_long_table_are_there_on_demand(saved):
    text = "x;mast;note;y;last\n" + "1;7;Süd;2,5;0\n" * 60_000
    table = read_table(saved(text + "3;8;Nord;4,5;0\n"), X, Y)
    for where in ({"mast": 8}, {"note": "Nord"}):
        assert table.where(where).numbers(Y).tolist() == [4.5]
    for row in ("3;8;Nord;4;0;5", "3;8;Nord;4;0;;5"):
        with pytest.raises(InputError, match="line 60002: . values under 5 headers"):
            read_table(saved(text + row), X, Y)


def test_longitudes_west(saved):
    table = read_table(saved("Longitude (°W),Latitude (°N)\n3.5,55\n2°30'E,55\n3°30',55\n"), LONGITUDE)
    assert table.numbers(LONGITUDE).tolist() == [-3.5, 2.5, -3.5]
    with pytest.raises(InputError, match="minus signs too"):
        read_table(saved("lon (°W),lat\n-3.5,55\n"), LONGITUDE).numbers(LONGITUDE)


def test_numbers_in_a_workbook_are_not_taken_for_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y", "share"], [1.234, "2,5", 0.07]):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    share = Column("share", units={"%": 0.01})
    table = read_table(tmp_path / "a.xlsx", X, Y, share)
    assert [table.numbers(column)[0] for column in (X, Y, share)] == pytest.approx([1.234, 2.5, 0.07])


def test_written_numbers_read_back_exactly_and_text_stays_text(tmp_path):
    xy = np.random.default_rng(1).uniform(-1e7, 1e7, (4, 2))
    names = ["=1+1", "@home", 'a,"b"', None]
    path = tmp_path / "out.csv"
    write_csv(path, ["x", "y", "name"], [[*point, name] for point, name in zip(xy, names, strict=True)])
    assert np.array_equal(read_layout(path), xy)
    assert [row[2] for row in csv.reader(path.read_text().splitlines())][1:] == [
        "'=1+1",
        "'@home",
        'a,"b"',
        "",
    ]
