"""The data sheet, and the pictures that it shares."""

import json
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

import nfbf as nf
from nfbf import paper, plots
from nfbf.cli import main

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
BOARD = "--array ring:6:0.05 --focus 1 80 30 --rate 16000"


def report(words):
    return main(["report", *words.split()])


@pytest.mark.filterwarnings("ignore::nfbf_core.DesignWarning")
@pytest.mark.parametrize(
    "words",
    [
        "--array zylia --focus 0.3 0 0 --tolerance 0.5 2 0.5",
        "--array ambix2 --focus 2 90 10",
        "--array line:4:0.12 --focus 1 90 90 --beam delay-and-sum",
        "--array ring:8:0.03 --focus 1 90 90 --beam planar --order 2",
        "--array grid:3x2:0.1 --focus 0.3 20 0 --beam point",
    ],
)
def test_every_kind_of_array_and_beam_gets_a_sheet(words):
    assert not report(f"{words} --rate 16000 -o sheet.svg")
    assert ElementTree.parse("sheet.svg").getroot().tag.endswith("svg")
    numbers = json.loads(Path("sheet.json").read_text(), parse_constant=pytest.fail)
    assert numbers["gain_db"][numbers["frequency_hz"].index(1000)] == pytest.approx(0, abs=1)
    low, median, high = np.array(numbers["tolerance"]["bands"]["directivity_index_db"])
    assert np.all((low < median) & (median < high))


def test_the_numbers_are_those_of_the_exported_filters():
    assert not report(f"{BOARD} -o sheet.json")
    assert not main(f"export {BOARD} --format wav -o beam.wav".split())
    numbers, (taps, _) = json.loads(Path("sheet.json").read_text()), soundfile.read("beam.wav")
    f = np.array(numbers["frequency_hz"])
    weights = np.exp(-2j * np.pi * np.outer(f, np.arange(len(taps))) / 16000) @ taps

    def gain(distance):
        heard = nf.ring_array(6, 0.05).transfer(nf.spherical(distance, 80, 30), f)
        return np.sum(heard * weights, axis=1) * 4 * np.pi

    np.testing.assert_allclose(numbers["gain_db"], nf.db(gain(1)), atol=0.05)
    noise = np.linalg.norm(weights, axis=1)
    np.testing.assert_allclose(numbers["white_noise_gain_db"], nf.db(gain(1) / noise), atol=0.05)
    farthest = nf.db(gain(numbers["range_m"][-1]) / gain(1))
    np.testing.assert_allclose(numbers["over_range_db"][-1], farthest, atol=0.05)


@pytest.mark.filterwarnings("ignore::nfbf_core.DesignWarning")
def test_a_sheet_names_the_settings_of_its_beam():
    assert not report(f"{BOARD} --beam pattern --order 1 --min-wng -7 -o sheet.json")
    named = json.loads(Path("sheet.json").read_text())["beam"]
    assert "goal pattern, order 1" in named and named.endswith("floor -7 dB")


def test_a_file_that_is_no_earlier_sheet_is_kept_and_nothing_is_written(capsys):
    Path("sheet.json").write_text('{"mine": 1}')
    assert report(f"{BOARD} -o sheet.pdf")
    assert "is not a data sheet" in capsys.readouterr().err
    assert [each.name for each in Path().iterdir()] == ["sheet.json"]
    assert not report(f"{BOARD} -o sheet.pdf --force")
    assert Path("sheet.pdf").read_bytes().startswith(b"%PDF")


def test_a_pattern_says_from_where_it_holds():
    with pytest.warns(nf.DesignWarning, match=r"holds only from \d+ Hz") as said:
        beam = nf.FittedBeam(nf.line_array(4, 0.12), nf.spherical(1, 90, 90), "pattern")
    start = int(str(said[0].message).split("from ")[1].split()[0])
    below, above = nf.db(beam.response([1, 0, 0], [start / 2, start * 1.5])[0] * 4 * np.pi)
    assert below > -10 and above < -15


def test_the_papers_own_focus_and_a_board_can_be_drawn(beam):
    figure = plots.beam_picture(beam)
    mesh = figure.axes[0].collections[0]
    x, z = mesh.get_coordinates()[-1, mesh.get_array()[-1].argmax()]
    assert abs(x) < 0.05 < z
    board = nf.FittedBeam(nf.load_array("respeaker6"), [0.4, 0, 0])
    assert plots.scene(board.array, paper.turned_scene(board.focus)).axes
    plt.close("all")
