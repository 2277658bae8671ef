"""AmbiX files: the convention, the paper's weights on them, and what real encoders do."""

import warnings

import numpy as np
import pytest
import soundfile
from helpers import FS, C, degrees_off, encode_em32, filtered, hankel, sn3d
from numpy.testing import assert_allclose
from scipy import signal

import nfbf as nf
from nfbf import recordings
from nfbf.cli import main

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def test_the_channels_follow_the_published_table():
    """Angelo Farina's "Explicit Ambix formulas for High Order Ambisonics", in x, y and z."""
    x, y, z = direction = nf.spherical(1, 50, 110)
    root = np.sqrt
    table = [1, y, z, x]
    table += [root(3) * x * y, root(3) * y * z, (3 * z * z - 1) / 2, root(3) * x * z]
    table += [root(3) / 2 * (x * x - y * y), root(5 / 8) * y * (3 * x * x - y * y)]
    table += [root(15) * x * y * z, root(3 / 8) * y * (5 * z * z - 1), z * (5 * z * z - 3) / 2]
    table += [root(3 / 8) * x * (5 * z * z - 1), root(15) / 2 * z * (x * x - y * y)]
    table += [root(5 / 8) * x * (x * x - 3 * y * y)]
    channels = nf.load_array("ambix3").transfer(1e5 * direction, 4000)[0]
    assert_allclose(channels / channels[0], table, atol=1e-5)


def test_a_near_source_has_the_hankel_terms():
    point, u = nf.spherical(0.3, 50, 110), np.repeat(np.arange(8), 2 * np.arange(8) + 1)
    channels, kr = nf.load_array("ambix7").transfer(point, 700)[0], 2 * np.pi * 700 / C * 0.3
    assert_allclose(channels / channels[0], sn3d(7, point) * hankel(u, kr) / 1j**u / hankel(0, kr))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_the_papers_weights_give_their_pattern_exactly():
    beam = nf.Beamformer(nf.load_array("ambix4"), nf.spherical(0.4, 60, 20), min_wng_db=None)
    points = nf.great_circle(beam.focus, np.arange(0, 181, 5))
    response = beam.stream(FS).response(points, [400, 1000, 4000]) * 4 * np.pi * 0.4
    cut = signal.windows.chebwin(9, 25) @ np.cos(
        np.outer(range(-4, 5), np.radians(range(0, 181, 5)))
    )
    assert_allclose(abs(response.T), np.tile(abs(cut / cut[0]), (3, 1)), atol=0.005)


def made(how, order, point, sound):
    if how in ("soft", "tikhonov"):
        return encode_em32(nf.simulate(nf.load_array("em32"), point, sound, FS), FS, order, how)
    u = np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)

    def near_field(f):
        kr = 2 * np.pi * np.maximum(f, 60)[:, None] / C * np.linalg.norm(point)
        return hankel(u, kr) / 1j**u / hankel(0, kr)

    panned = np.outer(sound, sn3d(order, point))
    return panned if how == "panned" else filtered(panned, FS, near_field)


@pytest.mark.parametrize("how", ["panned", "near-field", "soft", "tikhonov"])
@pytest.mark.parametrize("order", [1, 3, 4])
def test_the_focus_is_as_loud_as_w_whatever_the_encoder_did(how, order, rng):
    point, array = nf.spherical(1, 70, 30), nf.load_array(f"ambix{order}")
    x = made(how, order, point, rng.standard_normal(FS))
    front, back = (
        recordings.enhance_signal(x, FS, nf.Beamformer(array, p)) for p in (point, -point)
    )
    f, (w, front, back) = signal.welch(np.array([x[:, 0], front, back]), FS, nperseg=4096)
    assert abs(nf.db(front / w) / 2)[(f >= 200) & (f <= 4000)].max() < 0.6
    if order >= 3:
        assert (nf.db(back / w) / 2)[(f >= 1000) & (f <= 4000)].max() < -15


@pytest.mark.parametrize("near_field", [True, False])
def test_an_encoders_roll_off_is_read_from_the_file_apart_from_its_near_field_terms(near_field):
    """The spectra are those of one source at 0.5 m, with the second order 6 dB down from 1 kHz."""
    f, point, u = (
        np.geomspace(50, 4000, 30),
        nf.spherical(0.5, 70, 30),
        np.repeat([0, 1, 2], [1, 3, 5]),
    )
    kr, roll_off = (
        2 * np.pi * f[:, None] / C * 0.5,
        np.where((f[:, None] > 1000) & (u == 2), 0.5, 1),
    )
    terms = hankel(u, kr) / 1j**u / hankel(0, kr) if near_field else 1
    channels = sn3d(2, point) * terms * roll_off
    array = nf.load_array("ambix2").as_recorded(lambda: (f, abs(channels) ** 2, channels), 0.5)
    modelled = array.transfer(point, f)
    assert array.near_field == near_field
    assert_allclose(modelled / modelled[:, :1], channels, atol=1e-6)


@pytest.mark.parametrize("order", [1, 4])
def test_a_measured_source_is_found_with_no_range(order, data):
    files = sorted((data / "measured/metu_em32").glob("*.wav"))
    x = encode_em32(np.column_stack([soundfile.read(each)[0] for each in files]), FS, order)
    soundfile.write("take.wav", x, FS, "FLOAT")
    found = recordings.locate("take.wav", nf.load_array(f"ambix{order}"))[0]
    assert degrees_off(found, [1, 0, 0]) < 3
    assert found.range_m is None


def test_a_makers_own_file_runs_with_no_warning(data):
    [file] = [
        p for p in (data / "measured/eigenscape").glob("*.wav") if soundfile.info(p).channels == 25
    ]
    array = nf.load_array("ambix4")
    with warnings.catch_warnings(action="error"):
        recordings.locate(file, array)
        recordings.enhance(file, "voice.wav", nf.Beamformer(array, [2, 0, 0]))
    level = soundfile.read("voice.wav")[0].std() / soundfile.read(file)[0][:, 0].std()
    assert -15 < nf.db(level) < 3


def test_simulate_writes_panned_channels_timed_at_the_centre_with_equal_noise(rng):
    array, point, sound = (
        nf.load_array("ambix2"),
        nf.spherical(0.2, 40, 250),
        rng.standard_normal(FS),
    )
    clean = nf.simulate(array, point, sound, FS)
    assert_allclose(
        clean, np.outer(nf.simulate_centre(point, sound, FS), sn3d(2, point)), atol=1e-6
    )
    noise = (nf.simulate(array, point, sound, FS, 20) - clean).std(axis=0)
    assert_allclose(noise, noise[0], rtol=0.02)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("locate take.amb --array pseye", "says that it is Ambisonics"),
        ("locate take.wav --array pseye --convention fuma", "is for Ambisonics"),
        ("locate take.wav --array ambix3", "--array ambix1"),
        ("locate take.wav --array ambix1 --radius 0.04", "no radius"),
        ("locate take.wav --array ambix1 --kind rigid", "no kind"),
        ("locate take.wav --array ambix1 --exclude 2", "none can be excluded"),
        (
            "enhance take.wav -o v.wav --array ambix1 --focus 1 90 0 --order 2",
            "order 2 is too high",
        ),
        ("enhance take.wav -o v.wav --array ambix1 --focus 1 90 0 --beam point", "needs range"),
    ],
)
@pytest.mark.filterwarnings("ignore::nfbf_core.DesignWarning")
def test_what_has_no_meaning_is_refused_in_one_line(command, message, rng, capsys):
    x = np.outer(rng.standard_normal(8000), [0.1, 0, 0, 0.1])
    for name in ("take.wav", "take.amb"):
        soundfile.write(name, x, FS, format="WAV")
    assert main(command.split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
