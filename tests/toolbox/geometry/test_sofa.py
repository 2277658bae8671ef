"""SOFA files in the forms that the standard allows, and files that are no array's measurement."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

import nfbf as nf
from nfbf.cli import main
from nfbf.geometry.sofa import read_responses
from nfbf.paper.devices import GLASSES, measure, on_a_head

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
DEVICE = on_a_head(GLASSES[::2])
H, POINTS, RATE = measure(DEVICE, 80, mismatch_db=0)
R, COLATITUDE, AZIMUTH = nf.to_spherical(POINTS)
ANGLES = np.column_stack([AZIMUTH, 90 - COLATITUDE, R])
DEGREES, METRES = ("spherical", "degree, degree, metre"), ("cartesian", "metre")


def write(changes=None, **attributes):
    plain = {"Data.IR": H, "Data.SamplingRate": [RATE], "SourcePosition": (ANGLES, *DEGREES)}
    with h5py.File("a.sofa", "w") as file:
        named = {"Conventions": "SOFA", "SOFAConventions": "GeneralFIR", "DataType": "FIR"}
        file.attrs.update({key: np.bytes_(text) for key, text in (named | attributes).items()})
        for name, content in (plain | (changes or {})).items():
            if isinstance(content, tuple):
                file[name] = content[0]
                file[name].attrs.update(Type=content[1], Units=content[2])
            elif content is not None:
                file[name] = content
    return "a.sofa"


def early(delays):
    turns = np.exp(2j * np.pi * np.multiply.outer(delays, fft.rfftfreq(H.shape[2])))
    return {"Data.IR": fft.irfft(fft.rfft(H) * turns), "Data.Delay": delays}


def spectra(bins):
    values, f = fft.rfft(H)[..., bins], fft.rfftfreq(H.shape[2], 1 / RATE)[bins]
    return {"Data.IR": None, "Data.Real": values.real, "Data.Imag": values.imag, "N": f}


ORIGIN = np.zeros((1, 3)), *METRES
FORMS = {
    "plain": ({}, "FIR"),
    "radians": (
        {
            "SourcePosition": (
                ANGLES * [np.pi / 180, np.pi / 180, 100],
                "spherical",
                "radian, radian, cm",
            )
        },
        "FIR",
    ),
    "moved": (
        {"SourcePosition": (POINTS + 2, *METRES), "ListenerPosition": ([[2, 2, 2]], *METRES)},
        "FIR",
    ),
    "facing +y": (
        {
            "SourcePosition": (ANGLES + np.array([90, 0, 0]), *DEGREES),
            "ListenerView": ([[90, 0, 1]], *DEGREES),
        },
        "FIR",
    ),
    "turning": (
        {
            "SourcePosition": (ANGLES * [0, 1, 1], *DEGREES),
            "ListenerView": (nf.spherical(1, 90, -AZIMUTH), *METRES),
        },
        "FIR",
    ),
    "a delay for each receiver": (early(np.array([[0, 9, 3.5, 20]])), "FIR"),
    "a delay for each response": (
        early(np.random.default_rng(0).uniform(0, 30, H.shape[:2])),
        "FIR",
    ),
    "two ranges": (
        {
            "Data.IR": np.vstack([H[::-4], H]),
            "SourcePosition": (np.vstack([POINTS[::4] / 3, POINTS]), *METRES),
        },
        "FIR",
    ),
    "one emitter": ({"Data.IR": H[..., None]}, "FIR-E"),
    "many emitters": (
        {
            "Data.IR": H.transpose(1, 2, 0)[None],
            "SourcePosition": ORIGIN,
            "EmitterPosition": (ANGLES, *DEGREES),
        },
        "FIR-E",
    ),
    "spectra": (spectra(slice(None)), "TF"),
    "spectra with no 0 Hz": (spectra(slice(1, 150)), "TF"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_device(form):
    array = nf.load_array(write(FORMS[form][0], DataType=FORMS[form][1]))
    ours, true = (
        a.transfer(nf.spherical(1.5, 70, [40, 200]), [500, 1200]) for a in (array, DEVICE)
    )
    assert_allclose(ours / ours[:1, :, :1], true / true[:1, :, :1], atol=0.05)


def refusal(capsys, name="a.sofa", *options):
    assert main(["simulate", "-o", "out.wav", "--array", name, *options]) == 1
    [line] = capsys.readouterr().err.splitlines()
    return line


ROOM = np.random.default_rng(0).standard_normal((80, 4, 4000)) * np.geomspace(1, 0.01, 4000)


@pytest.mark.parametrize(
    ("changes", "attributes", "cause"),
    [
        ({}, {"SOFAConventions": "SingleRoomSRIR"}, "a room's responses"),
        ({"Data.IR": ROOM}, {}, "a room's responses"),
        ({}, {"Conventions": "CF-1.8"}, "not SOFA"),
        ({}, {"DataType": "SOS"}, "must be FIR or TF"),
        ({"Data.IR": H * np.nan}, {}, "NaN"),
        ({"Data.IR": H[:, :1]}, {}, "number of channels"),
        ({"Data.IR": H[:9]}, {}, "shape"),
        ({"Data.SamplingRate": None}, {}, "no Data.SamplingRate"),
        ({"Data.IR": h5py.ExternalLink("other.h5", "/x")}, {}, "link"),
        ({"SourcePosition": (ANGLES, "spherical", "degree, degree, inch")}, {}, "inch"),
    ],
)
def test_one_line_names_the_cause(changes, attributes, cause, capsys):
    write(changes, **attributes)
    assert cause in refusal(capsys)


def test_a_file_that_is_too_large_cut_short_or_given_a_radius(capsys):
    with h5py.File(write({"Data.IR": None}), "a") as file:
        file.create_dataset("Data.IR", (80, 4, 10**9), "f4", chunks=(1, 1, 1000))
    assert "the limit is" in refusal(capsys)
    assert "takes no radius" in refusal(capsys, write(), "--radius", "0.1")
    Path("a.sofa").write_bytes(Path("a.sofa").read_bytes()[:90000])
    assert "cut short" in refusal(capsys)


def test_the_commands_take_one(capsys):
    array, aim = ["--array", write()], ["--focus", "0.3", "90", "30"]
    assert main(["simulate", "-o", "take.wav", "--rate", "16000", *array]) == 0
    assert main(["separate", "take.wav", "-o", "voices", *array]) == 0
    assert "azimuth 30" in capsys.readouterr().out and Path("voices/source2.wav").exists()
    assert main(["enhance", "take.wav", "-o", "out.wav", "--exclude", "1", *array, *aim]) == 0
    assert main(["export", "--rate", "44100", "-o", "beam", *array, *aim]) == 0
    assert main(["enhance", "take.wav", "-o", "out.wav", "--beam", "modal", *array, *aim]) == 1
    assert "needs a sphere" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    "name",
    [
        "spherical_view",
        "third_octaves",
        "twelfth_octaves",
        "turntable",
        "moving_emitter",
        "string_attributes",
    ],
)
def test_each_form_that_sofar_writes_gives_the_five_microphones(name, data):
    wanted = [[40, 0, 0], [0, 30, 0], [-20, -30, 0], [0, 0, 35], [10, -20, -30]]
    array = nf.load_array(data / f"troubles/sofa/{name}.sofa")
    assert_allclose(1000 * array.positions, wanted, atol=2)


def test_emitters_as_harmonics_are_refused_by_that_name(data):
    with pytest.raises(ValueError, match="type spherical harmonics"):
        nf.load_array(data / "troubles/sofa/harmonics.sofa")


def test_angles_in_degrees_give_their_very_points():
    assert_allclose(read_responses(write())[1], POINTS, atol=1e-9)


def test_an_emitter_is_placed_by_its_sources_position_and_view():
    """Each source stands 0.2 m behind its loudspeaker, and faces the listener."""
    behind = POINTS * (1 + 0.2 / R[:, None])
    changes = {
        "SourcePosition": (behind, *METRES),
        "SourceView": (-POINTS, *METRES),
        "SourceUp": [[0.01, 0.02, 1]],
        "EmitterPosition": ([[0.2, 0, 0]], *METRES),
    }
    assert_allclose(read_responses(write(changes))[1], POINTS, atol=1e-9)


def test_responses_from_uneven_ranges_give_the_same_array(rng):
    board, points = nf.ring_array(4, 0.04), POINTS / R[:, None] * rng.uniform(1.4, 1.6, (len(R), 1))
    h = fft.irfft(board.transfer(points, np.maximum(fft.rfftfreq(512, 1 / 32000), 1)), axis=1)
    array, f = nf.array_from_responses(h.swapaxes(1, 2), points, 32000), [500, 3000]
    assert_allclose(array.transfer([1, 1, 0], f), board.transfer([1, 1, 0], f), rtol=0.05)
