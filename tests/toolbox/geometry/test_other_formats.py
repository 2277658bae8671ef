"""ODAS configurations, JSON, NumPy's files, 3 × N tables, and what spreadsheets leave in cells."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nfbf_core as nf

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
RING = np.array([[0.05, 0, 0], [0, 0.04, 0], [-0.05, 0, 0], [0, -0.03, 0], [0.01, 0.02, 0]])
ODAS = """
raw: { nChannels = 4; }
mapping: { map: (4, 1, 3); }  // map: (1, 2, 3);
general: { mics = ({ mu = (0.05, 0, 0); }, { mu = (0, 0.04, 0); }, { mu = (-0.05, 0, 0); }); };
"""


def loaded(text, **options):
    Path("array.txt").write_text(text, encoding="utf-8")
    return nf.load_array("array.txt", **options)


@pytest.mark.parametrize(
    ("file", "preset", "device_channels"),
    [
        ("respeaker_usb_4_mic_array", "respeaker4", (6, 1, 2, 3, 4)),
        ("respeaker_4_mic_array", "respeaker4_hat", (4, 0, 1, 2, 3)),
        ("pseye", "pseye", (4, 0, 1, 2, 3)),
        ("matrix_creator", "matrix_creator", (8, *range(8))),
        ("matrix_voice", "matrix_voice", (8, *range(8))),
    ],
)
def test_odas_own_configurations_are_our_presets(file, preset, device_channels, data):
    array = nf.load_array(data / f"user_geometry/odas/{file}.cfg")
    assert_allclose(array.positions, nf.load_array(preset).positions, atol=1e-12)
    assert (array.kind, array.device_channels) == ("open", device_channels)


def test_three_microphones_in_a_configuration_are_no_ambiguous_table():
    array = loaded(ODAS)
    assert_allclose(array.positions, RING[:3])
    assert array.device_channels == (4, 3, 0, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("raw:", '@include "other.cfg"\nraw:', "@include, which is not followed"),
        ("(4, 1, 3)", "(5, 1, 3)", "one of the 4 channels for each"),
        ("(4, 1, 3)", "(1, 1, 3)", "one of the 4 channels for each"),
        ("(4, 1, 3)", "(4, 1)", "one of the 4 channels for each"),
        ("mapping", "other", "lacks or garbles this: 'mapping'"),
        ("}); };", "}", "lacks or garbles"),
        ("(0.05, 0, 0)", '("a", 0, 0)', "finite numbers"),
    ],
)
def test_a_faulty_configuration_is_refused(old, new, message):
    with pytest.raises(ValueError, match=message):
        loaded(ODAS.replace(old, new))


@pytest.mark.parametrize(
    "content",
    [
        RING.tolist(),
        RING.T.tolist(),
        RING.T[:2].tolist(),
        RING[:, :2].tolist(),
        {"name": "mine", "positions": RING.tolist()},
        {"unit": "mm", "mics": (1000 * RING).tolist()},
        dict(zip(["x_cm", "y_cm", "z_cm"], (100 * RING.T).tolist(), strict=True)),
        [{"z": z, "x": x, "y": y, "channel": n} for n, (x, y, z) in enumerate(RING)][::-1],
        {
            "units": "cm",
            "mics": [{"id": 1 + n, "y": 100 * y, "x": 100 * x} for n, (x, y, _) in enumerate(RING)],
        },
    ],
)
def test_json_gives_the_positions(content):
    assert_allclose(loaded(json.dumps(content, indent=1)).positions, RING, atol=1e-12)


@pytest.mark.parametrize("table", [RING, RING.T])
def test_a_table_may_lie_either_way(table):
    np.save("array.npy", table)
    np.savetxt("saved.txt", table)
    assert_allclose(nf.load_array("array.npy").positions, RING)
    assert_allclose(nf.load_array("saved.txt", columns="x_m,y_m,z_m").positions, RING)
    assert_allclose(nf.array_from_positions(table).positions, RING)


def test_rows_of_x_y_and_z_are_read_with_or_without_their_names():
    rows = [",".join(map(str, row)) for row in RING.T]
    assert_allclose(loaded("\n".join(rows)).positions, RING)
    named = [f"{axis} (cm),{row}" for axis, row in zip("xyz", rows, strict=True)]
    assert_allclose(loaded("\n".join(named), radius=0.05).positions, RING)


def test_three_by_three_is_refused_until_its_columns_are_named():
    np.save("array.npy", RING[:3])
    np.savetxt("array.txt", RING[:3])
    Path("array.json").write_text(json.dumps(RING[:3].tolist()))
    for name in ("array.npy", "array.txt", "array.json"):
        with pytest.raises(ValueError, match="3 × 3 table could be transposed"):
            nf.load_array(name)
        assert_allclose(nf.load_array(name, columns="x,y,z").positions, RING[:3])


def test_a_pickle_is_never_loaded():
    np.save("array.npy", np.array([{"x": 1}]), allow_pickle=True)
    with pytest.raises(ValueError, match="allow_pickle=False"):
        nf.load_array("array.npy")


@pytest.mark.parametrize(
    "text", ["[[1, 2], [3]]", "{}", '{"a": [1], "b": [2]}', "[[", "[[NaN, 0]]"]
)
def test_other_json_is_refused_by_name(text):
    with pytest.raises(ValueError, match=r"array\.txt"):
        loaded(text)


@pytest.mark.parametrize(
    "error",
    ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "#NV", "#¡VALOR!", "#####", "Err:502"],
)
@pytest.mark.parametrize("row", [0, 2, 4])
def test_a_spreadsheets_error_is_no_comment(error, row):
    rows = [list(map(str, each)) for each in RING]
    rows[row][0] = error
    with pytest.raises(ValueError, match=f"line {row + 3} "):
        loaded("# A comment\nx_m,y_m,z_m\n" + "\n".join(map(",".join, rows)))


@given(
    units=st.lists(st.sampled_from(["m", "cm", "mm"]), min_size=15, max_size=15),
    gap=st.sampled_from(["", " ", "\xa0"]),
    separator=st.sampled_from(",;\t "),
)
def test_each_cell_may_have_its_own_unit(units, gap, separator, tmp_path_factory):
    per_metre = {"m": 1, "cm": 100, "mm": 1000}
    cells = [f"{x * per_metre[u]:g}{gap}{u}" for x, u in zip(RING.ravel(), units, strict=True)]
    rows = [separator.join(row) for row in ["xyz", *np.reshape(cells, (5, 3))]]
    path = tmp_path_factory.mktemp("units") / "array.csv"
    path.write_text("\n".join(rows), encoding="utf-8")
    assert_allclose(nf.load_array(path).positions, RING, atol=1e-12)


@pytest.mark.parametrize("units", [",mm,mm,mm,", "-,[mm],[mm],[mm],-", ",in mm,,,", "mm,mm,mm"])
def test_a_row_of_units_may_have_gaps(units):
    rows = [f"{n},{x},{y},{z},good" for n, (x, y, z) in enumerate(1000 * RING, 1)]
    assert_allclose(loaded("\n".join(["mic,x,y,z,remark", units, *rows])).positions, RING)


def test_the_troubled_rings(data):
    ring = nf.load_array(data / "troubles/geometry/ring_with_units_in_cells.csv")
    assert_allclose(ring.positions, nf.spherical(0.05, 90, [0, 90, 180, 270]), atol=1e-12)
    with pytest.raises(ValueError, match="line 3"):
        nf.load_array(data / "troubles/geometry/ring_with_an_error_cell.csv")
