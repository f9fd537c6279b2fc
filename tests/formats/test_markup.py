import pytest
import yaml

from wflo_mpi.errors import InputError
from wflo_mpi.formats.xml_file import read_xml
from wflo_mpi.formats.yaml_file import dump_yaml, parse_yaml


def test_yaml_scalars_mean_what_they_look_like():
    parsed = parse_yaml("[1e3, -2.5E-2, 010, 1_000, yes, true, 1:30, 2024-01-02, 4D, ~]", "a")
    assert parsed == [1000.0, -0.025, 10, 1000, "yes", True, "1:30", "2024-01-02", "4D", None]


def test_a_colon_may_stand_in_a_value_between_braces():
    assert parse_yaml(r"{crs: EPSG:4326, file: C:\a}", "a") == {"crs": "EPSG:4326", "file": r"C:\a"}


def test_dumped_yaml_reads_back():
    data = {
        "text": ["1e3", "010", "no", "1:30", "0o7", "09", "2024-01-02", "", "null", "é"],
        "numbers": [1e-7, 1e22, 3, True, None],
    }
    assert parse_yaml(dump_yaml(data), "a") == data
    assert yaml.safe_load(dump_yaml(data)) == data  # other tools read YAML 1.1


def test_a_merged_key_may_be_overridden():
    parsed = parse_yaml("a: &a {k: 1}\nx: {b: &b {<<: *a, k: 2}}\nc: {<<: *b, j: 3}", "a")
    assert (parsed["x"]["b"], parsed["c"]) == ({"k": 2}, {"k": 2, "j": 3})


def test_the_windio_package_does_not_change_how_yaml_is_read_or_written(tmp_path):
    import windIO

    (tmp_path / "b.yaml").write_text("k: 1")
    assert windIO.load_yaml(tmp_path / "b.yaml") == {"k": 1}
    assert dump_yaml({"a": {"b": ["c", "d"]}}) == "a:\n  b: [c, d]\n"
    with pytest.raises(InputError, match="my.yaml.*!include"):
        parse_yaml(f"a: !include {tmp_path / 'b.yaml'}", "my.yaml")


def nested_aliases(levels):
    rows = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, levels)]
    return "\n".join(["a0: &a0 [1]", *rows])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: duplicate key 'a', first given on line 1"),
        ("a: {<<: {k: 1}, j: 2, j: 3}", "duplicate key 'j'"),
        ("a:\n\tb: 1", "line 2.*tab"),
        ("a: [1", "bracket on line 1 is never closed"),
        ("a: 1\n b: 2", "line 2: a colon too many"),
        ("a: \x07", "control character"),
        ('a: "C:\\Users\\me"', "forward slashes"),
        ("a: !include b.yaml", "!include"),
        ("a: !!int x", "not valid YAML"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: &a [*a]", "contains itself"),
        ("[" * 60 + "]" * 60, "50 levels"),
        (nested_aliases(8), "1,000,000 values"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml_is_refused(text, message):
    with pytest.raises(InputError, match=f"my.yaml.*{message}"):
        parse_yaml(text, "my.yaml")


@pytest.mark.parametrize(
    ("declared", "used"), [("UTF-8", "utf-16"), ("ISO-8859-1", "latin-1"), ("UTF-16", "utf-8")]
)
def test_xml_is_read_whatever_it_declares(tmp_path, declared, used):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><a xmlns="urn:a"><b>Sø</b></a>'
    (tmp_path / "a.xml").write_bytes(text.encode(used))
    assert read_xml(tmp_path / "a.xml").find("b").text == "Sø"


@pytest.mark.parametrize(
    ("text", "message"), [('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entity"), ("<a>\n<b></a>", "line 2")]
)
def test_bad_xml_is_refused(tmp_path, text, message):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_xml(tmp_path / "a.xml")
