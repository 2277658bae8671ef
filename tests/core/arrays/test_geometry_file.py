"""Geometry files as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nfbf_core as nf
from nfbf_core.arrays.layouts import EM32
from nfbf_core.coordinates import spiral

THETA, PHI = np.transpose(EM32).astype(float)
POINTS = nf.spherical(0.042, THETA, PHI)
INDEX, RADIUS = np.arange(1, 33), np.full(32, 0.042)
TABLES = {
    ("x", "y", "z"): POINTS.T,
    ("X (mm)", "Y (mm)", "Z (mm)"): 1000 * POINTS.T,
    ("z_cm", "x_cm", "y_cm"): 100 * POINTS.T[[2, 0, 1]],
    ("x", "y", "z", "radius [m]"): [*POINTS.T / 0.042, RADIUS],
    ("Azimuth (°)", "Colatitude (°)", "Radius (cm)"): [PHI, THETA, 100 * RADIUS],
    ("r/mm", "Elevation/deg", "AZ/deg"): [1000 * RADIUS, 90 - THETA, (PHI + 180) % 360 - 180],
    ("azimuthRad", "elevationRad", "r"): [*np.radians([PHI, 90 - THETA]), RADIUS],
    ("azimuth", "co-latitude", "radius"): [PHI, THETA, RADIUS],
}


def table(header, columns, delimiter=",", point="."):
    rows = [[f"{v:.9g}".replace(".", point) for v in row] for row in np.transpose(columns)]
    return "\n".join(delimiter.join(row) for row in [header, *rows] if row) + "\n"


CLEAN = table(["azimuth_deg", "colatitude_deg", "radius_m"], [PHI, THETA, RADIUS])
XYZ = table([], POINTS.T)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("geometry") / "Mic é 1.CSV"

    def load(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        array = nf.load_array(path, **options)
        return array.radius * array.directions

    return load


@pytest.mark.parametrize("header", TABLES, ids=" ".join)
@settings(max_examples=40)
@given(
    separators=st.sampled_from([",.", ";,", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1250"]),
    title=st.sampled_from(["", "Eigenmike, série 32\n\n", "# x y z\n", "2024 12\nsep=;\n"]),
    index=st.sampled_from([None, "Channel", "Mic No.", "#", ""]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n;;\n"]),
)
def test_every_dialect_gives_the_same_array(
    load, header, separators, encoding, title, index, ending
):
    numbered = index is not None
    text = table(
        [index] * numbered + [*header], [INDEX] * numbered + [*TABLES[header]], *separators
    )
    assert_allclose(load((title + text).replace("\n", ending).encode(encoding)), POINTS, atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        table(["channel", "x", "y", "z"], np.vstack([INDEX, POINTS.T])[:, ::-1]),
        "x,y,z\n[mm],[mm],[mm]\n" + table([], 1000 * POINTS.T),
        "name,x,y,z,note\n" + "".join(f"Mic {n},{r},ok\n" for n, r in enumerate(XYZ.split())),
        "x, y, z\n" + XYZ.replace(",", ", ").replace("-", "−"),
        "# x y z\n" + XYZ.replace(",", "   ") + "# the end\n",
        '"x","y","z"\n'
        + "".join(
            '"' + '","'.join(r.split(";")) + '"\n' for r in table([], POINTS.T, ";", ",").split()
        ),
        '<?xml version="1.0"?><MicArray>'
        + "".join(f'<pos Name="P" x="{x}" y=" {y}" z="{z}"/>' for x, y, z in POINTS)
        + "</MicArray>",
    ],
    ids=["shuffled", "units row", "labels", "true minus", "comments", "quoted", "xml"],
)
def test_other_layouts_give_the_same_array(load, text):
    assert_allclose(load(text), POINTS, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (XYZ, "no header.*--columns", {"columns": "x,y,z"}),
        (
            table(["phi", "theta", "r"], [PHI, THETA, RADIUS]),
            "ambiguous.*--columns",
            {"columns": "azimuth_deg,colatitude_deg,radius_m"},
        ),
        (table([*"xyz"], 1000 * POINTS.T), "no unit.*--columns", {"columns": "x_mm,y_mm,z_mm"}),
        (table(["azimuth", "colatitude"], [PHI, THETA]), "--radius", {"radius": 0.042}),
    ],
    ids=["no header", "theta and phi", "no unit", "no radius"],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(load, text, message, remedy):
    with pytest.raises(ValueError, match=message):
        load(text)
    assert_allclose(load(text, **remedy), POINTS, atol=1e-9)


BAD = {
    "cannot be a value of elevation": CLEAN.replace("colatitude", "elevation"),
    "line 3 has 'nan'": CLEAN.replace("32,90", "nan,90"),
    "line 3 has 2 values": CLEAN.replace("32,90,", "90,"),
    "line 2 has ''": table(["ch", "azimuth", "colatitude", "r"], [INDEX, PHI, THETA]),
    "4 columns, but 3 names": CLEAN.replace(".", ","),
    "must be in m or cm or mm": "x (in),y (in),z (in)\n" + XYZ,
    "two columns give the x": "x,x,z\n" + XYZ,
    "cannot be an azimuth": CLEAN.replace("32,90", "3200,90"),
    "line 2 has 'O'": CLEAN.replace("0,69", "O,6g", 1),
    "line 2 has 'n/a'": CLEAN.replace("0,69,0.042", "n/a,n/a,n/a", 1),
    "line 2 has 1 values|line 3 has 3 values": CLEAN.replace("0,69,0.042", "0", 1),
    "4.2 m, so its unit is wrong": CLEAN.replace("0.042", "4.2"),
    "4.2e-05 m, so its unit is wrong": CLEAN.replace("radius_m", "radius_mm"),
    "no rows": "x,y,z\n",
    "not a text file": b"PK\x03\x04" + bytes(range(256)),
    "not valid XML": "<MicArray><pos x='1'",
    "entities": '<!DOCTYPE a [<!ENTITY b "c">]><a/>',
    "2 to 4096": table([*"xyz"], 0.1 * spiral(5000).T),
    "at most 4 MB": "x,y,z\n" + 4000 * XYZ,
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(load, message):
    with pytest.raises(ValueError, match=f"CSV: .*({message})"):
        load(BAD[message])


def test_thousands_of_sensors_are_read(load):
    assert_allclose(load(table([*"xyz"], 0.2 * spiral(2048).T)), 0.2 * spiral(2048), atol=1e-8)


def numbered(headings, rows, labels, delimiter=","):
    """The em32 with its rows in another order, after the cells that `labels` gives a sensor."""
    lines = [[*headings, *"xyz"], *([*labels(row), *map(str, POINTS[row])] for row in rows)]
    return "".join(delimiter.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    "heading", ["Channel", "#", "Chan", "Kanal", "Mic #", "Name", "Nº", "", "Buchse"]
)
@given(
    rows=st.permutations(range(32)),
    form=st.sampled_from(["{}", "{}.0", "CH{:02}", "M{}", "em32-{}"]),
    first=st.integers(0, 9),
    step=st.integers(1, 3),
    delimiter=st.sampled_from(",;\t"),
)
def test_channel_numbers_in_any_form_set_the_order(
    load, heading, rows, form, first, step, delimiter
):
    text = numbered([heading], rows, lambda row: [form.format(first + step * row)], delimiter)
    assert_allclose(load(text), POINTS, atol=1e-9)


def test_a_channel_column_outranks_a_row_count_and_a_serial_number(load, rng):
    rows = rng.permutation(32).tolist()

    def labels(row):
        return [str(rows.index(row)), str(7919 * row % 1000), "a; b|c", str(row + 1)]

    text = numbered(["Index", "Serial no.", "Note", "Channel"], rows, labels)
    assert_allclose(load(text), POINTS, atol=1e-9)


@pytest.mark.parametrize(
    ("headings", "labels", "message"),
    [
        (["Mic"], lambda row: [str(max(row, 1))], "number 1 is there twice, in lines 32 and 33"),
        (["Name"], lambda row: [f"M{max(row, 1)}"], "number 1 is there twice"),
        (["Ch"], lambda row: [str(row) * (row != 30)], "line 3 has no channel number"),
        (["Mic", "Ch"], lambda row: [str(row), str(5 * row % 32)], "'Mic' and 'Ch' number"),
    ],
)
def test_numbers_that_repeat_or_disagree_are_refused(load, headings, labels, message):
    with pytest.raises(ValueError, match=message):
        load(numbered(headings, range(31, -1, -1), labels))


def test_a_misprint_in_a_presets_layout_is_named(load):
    with pytest.warns(nf.DesignWarning, match=r"em32 but for sensor 2 \(9° off\)\."):
        load(CLEAN.replace("32,90", "23,90"))


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("numbers_with_a_gap.csv", ""),
        ("labels_sorted_as_text.csv", ""),
        ("two_numberings.csv", ""),
        ("semicolon_in_a_name.csv", ""),
        ("polar_and_azimuthal.csv", ""),
        ("repeated_number.csv", "32 is there twice"),
        ("letters_in_first_row.csv", "line 2"),
        ("millimetres.xml", "unit is wrong.*--columns"),
    ],
)
def test_troubled_files_give_the_em32_or_the_cause(load, data, name, refusal):
    content = (data / "troubles/geometry" / name).read_bytes()
    if refusal:
        with pytest.raises(ValueError, match=refusal):
            load(content)
    if not refusal or name.endswith("xml"):
        options = {"columns": "x_mm,y_mm,z_mm"} if refusal else {}
        assert_allclose(load(content, **options), POINTS, atol=1e-5)
