"""`nfbf enhance`, and the audio files that it reads and writes."""

import os
import shlex
import tracemalloc

import numpy as np
import pytest
import soundfile
from helpers import FS
from numpy.testing import assert_allclose
from scipy import signal

import nfbf as nf
from nfbf import recordings
from nfbf.cli import main
from nfbf.recordings import reading

pytestmark = [
    pytest.mark.usefixtures("in_scratch_folder"),
    pytest.mark.filterwarnings("always::nfbf.recordings.RecordingWarning"),
]
EM32, FOCUS = nf.load_array("em32"), nf.spherical(0.5, 80, -30)
BEAM = nf.Beamformer(EM32, FOCUS)
SOUND = np.pad(0.3 * np.random.default_rng(0).standard_normal(6000), 3000)
TAKE = nf.simulate(EM32, FOCUS, SOUND, FS)
VOICE = recordings.enhance_signal(TAKE, FS, BEAM)
FLOAT32 = 1e-5  # files are processed in float32, and VOICE in float64


def save(x=TAKE, name="take.wav", subtype="FLOAT", rate=FS, **options):
    soundfile.write(name, x, rate, subtype, **options)
    return name


def enhance(arguments="take.wav", output="voice.wav"):
    fixed = ["enhance", "-o", output, "--focus", "0.5", "80", "-30"]
    fixed += [] if "--array" in arguments else ["--array", "em32"]
    return main([*fixed, *shlex.split(arguments)])


def voice():
    return soundfile.read("voice.wav")[0]


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
@pytest.mark.parametrize("name", nf.PRESETS)
def test_the_output_is_the_beams_response_with_no_latency(name, rate):
    beam = nf.Beamformer(nf.load_array(name), FOCUS)
    pulse = np.zeros(rate // 2)
    pulse[2000:2002] = 1, -1
    y = recordings.enhance_signal(nf.simulate(beam.array, FOCUS, pulse, rate), rate, beam)
    f, realised = np.fft.rfftfreq(y.size, 1 / rate)[25::20], (np.fft.rfft(y))[25::20]
    realised /= np.fft.rfft(pulse)[25::20]
    speech = f < 6000
    assert nf.db(2 * np.pi * (realised[speech] - beam.response(FOCUS, f[speech])[0])).max() < -50
    assert nf.db(2 * np.pi * realised).max() < 3


def test_aligned_output_is_what_a_centre_microphone_records():
    sound = signal.sosfilt(signal.butter(8, 5000, fs=FS, output="sos"), SOUND)
    y = recordings.enhance_signal(nf.simulate(EM32, FOCUS, sound, FS), FS, BEAM, align=True)
    centre = nf.simulate_centre(FOCUS, sound, FS)
    assert nf.db((y - centre).std() / centre.std()) < -40


@pytest.mark.parametrize(("container", "subtype"), [("WAVEX", "PCM_16"), ("CAF", "DOUBLE")])
def test_a_files_format_and_name_do_not_change_the_beam(container, subtype, capsys):
    save(name="Prise é 1.WAV", subtype=subtype, format=container)
    assert enhance("'Prise é 1.WAV'") == 0
    assert soundfile.info("voice.wav").samplerate == FS
    assert_allclose(voice(), VOICE, atol=2e-4 if subtype == "PCM_16" else FLOAT32)
    assert not capsys.readouterr().err


def test_mono_files_are_sorted_naturally_in_any_order_or_from_their_folder(rng):
    os.mkdir("takes")  # noqa: PTH102
    names = [f"takes/{'Mic' if n % 2 else 'mic'} {n + 1}.flac" for n in range(32)]
    for name, channel in zip(names, TAKE.T, strict=True):
        save(channel, name, "PCM_24")
    for inputs in (shlex.join(rng.permutation(names)), "takes", "takes/*.flac"):
        assert enhance(inputs) == 0
        assert_allclose(voice(), VOICE, atol=FLOAT32)


def test_channels_and_gains_undo_a_reversed_and_uneven_recording():
    gains = np.linspace(-2, 2, 32)
    save(np.column_stack([SOUND / 2, (TAKE / 10 ** (gains / 20))[:, ::-1]]))
    assert enhance(f"take.wav --channels 33-2 --gains-db {','.join(map(str, gains))}") == 0
    assert_allclose(voice(), VOICE, atol=FLOAT32)


@pytest.mark.parametrize(
    ("option", "design"),
    [
        ("--order 2", {"order": 2}),
        ("--pattern cardioid", {"pattern": "cardioid"}),
        ("--sidelobe-db 15", {"sidelobe_db": 15}),
        ("--min-wng-db -10", {"min_wng_db": -10}),
        ("--min-wng-db none --order 2", {"min_wng_db": None, "order": 2}),
        ("--band 400 4000 --lookahead 0", {}),
        ("--engine fft", {}),
        ("--engine fir", {}),
        ("--speed-of-sound 300", {"speed_of_sound": 300}),
        ("--radius 0.05", {"array": nf.load_array("em32", radius=0.05)}),
        ("--exclude 7,12 --order 3", {"array": EM32.without([6, 11]), "order": 3}),
    ],
)
def test_each_option_gives_the_output_that_its_weights_predict(option, design):
    aside = nf.simulate(EM32, nf.spherical(0.5, 80, 10), np.roll(SOUND, -2000), FS)
    save(aside)
    assert enhance(f"take.wav {option}") == 0
    beam, f = nf.Beamformer(**{"array": EM32, "focus": FOCUS, **design}), np.arange(400, 4000, 4)
    kept = np.delete(aside, [6, 11], axis=1) if "exclude" in option else aside
    expected = np.sum(np.fft.rfft(kept, axis=0)[f // 4] * beam.channel_weights(f), axis=1)
    error = np.fft.rfft(voice())[f // 4] - expected
    assert nf.db(np.linalg.norm(error) / np.linalg.norm(expected)) < -45


def test_align_reaches_the_function():
    assert enhance(f"{save()} --align") == 0
    assert_allclose(voice(), recordings.enhance_signal(TAKE, FS, BEAM, align=True), atol=FLOAT32)


@pytest.mark.parametrize("frames", [1, 50, 9000])
def test_the_result_does_not_depend_on_how_the_file_is_cut_into_blocks(monkeypatch, frames):
    monkeypatch.setattr("nfbf.takes.signals._VALUES_IN_A_BLOCK", 1)
    save(TAKE[3100:][:frames])
    assert enhance() == 0
    assert_allclose(
        voice(), recordings.enhance_signal(TAKE[3100:][:frames], FS, BEAM), atol=FLOAT32
    )


def test_a_longer_file_takes_no_more_memory(rng):
    peaks = []
    for seconds in (6, 24):
        save(rng.integers(-999, 999, (seconds * FS, 32), "i2"), subtype="PCM_16")
        tracemalloc.start()
        recordings.enhance("take.wav", "voice.wav", BEAM)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 18 * FS * 32  # a byte for each further sample


def with_channel(values):
    return np.where(np.arange(32) == 6, np.reshape(values, (-1, 1)), TAKE)


@pytest.mark.parametrize(
    ("x", "subtype", "warning"),
    [
        (with_channel(0.01), "PCM_24", "channel 7 is dead"),
        (with_channel(1e-4 * SOUND), "FLOAT", "channel 7 is dead"),
        (with_channel(np.clip(3 * SOUND, -1, 1)), "PCM_16", "channel 7 is clipped"),
        (0 * TAKE, "PCM_16", "silent"),
        (20 * TAKE, "FLOAT", "voice.wav peaks at +"),
    ],
)
def test_a_doubtful_recording_gets_one_warning(x, subtype, warning, capsys):
    save(x, subtype=subtype)
    assert enhance() == 0
    [line] = capsys.readouterr().err.splitlines()
    assert warning in line


@pytest.mark.parametrize("container", ["WAV", "RF64", "W64", "CAF", "AIFF"])
def test_a_truncated_file_is_used_as_far_as_it_goes(container, capsys, tmp_path):
    save(subtype="PCM_24", format=container)
    os.truncate("take.wav", (tmp_path / "take.wav").stat().st_size - 96 * 4000)
    assert enhance() == 0
    assert "take.wav is truncated" in capsys.readouterr().err
    assert_allclose(voice(), recordings.enhance_signal(TAKE[:8000], FS, BEAM), atol=FLOAT32)


def test_a_truncated_flac_is_used_as_far_as_it_decodes(rng):
    x = rng.uniform(-0.1, 0.1, (40000, 6))
    os.truncate(save(x, "take.flac", "PCM_24"), 300000)
    with pytest.warns(recordings.RecordingWarning, match="truncated"):
        recording = reading.Recording("take.flac", nf.uniform_array(1, kind="rigid"))
    assert recording.frames > 10000
    assert_allclose(np.vstack(list(recording.blocks())), x[: recording.frames], atol=FLOAT32)


@pytest.mark.parametrize(
    ("arguments", "output", "message"),
    [
        ("ambi.wav", "voice.wav", "25 channels, but em32 has 32. 25 may be Ambisonics of order 4"),
        ("a.wav slow.wav", "voice.wav", "slow.wav has 44100 Hz"),
        ("a.wav short.wav", "voice.wav", "short.wav has 100 frames"),
        ("a.wav take.wav", "voice.wav", "take.wav has 32 channels"),
        ("a.wav ./a.wav", "voice.wav", "twice"),
        ("text.wav", "voice.wav", "cannot read text.wav"),
        ("absent.wav", "voice.wav", "cannot read absent.wav"),
        ("empty.wav", "voice.wav", "no samples"),
        ("nan.wav", "voice.wav", "NaN or infinity, first in channel 7"),
        ("take.wav", "no/voice.wav", "no folder"),
        ("take.wav", "voice.mp4", "must end in"),
        ("take.wav --gains-db 30 --bits 16", "voice.wav", "would clip"),
        ("take.wav --gains-db 1,2", "voice.wav", "there are 2"),
        ("take.wav --channels 0-31", "voice.wav", "from 1 to 32"),
        ("take.wav --exclude 33", "voice.wav", "33 cannot be excluded"),
        ("take.wav --exclude 2-31", "voice.wav", "2 sensors that remain"),
        ("take.wav ambi.wav --join", "voice.wav", "channel counts differ"),
        ("take.wav --order 5", "voice.wav", "orders up to 4"),
        ("take.wav --taps 9", "voice.wav", "no option taps"),
        ("take.wav --array em33", "voice.wav", "neither a file nor"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(arguments, output, message, capsys, tmp_path):
    save(), save(TAKE[:, :25], "ambi.wav"), save(TAKE[:0], "empty.wav"), save(SOUND, "voice.wav")
    save(SOUND, "a.wav"), save(SOUND, "slow.wav", rate=44100), save(SOUND[:100], "short.wav")
    save(with_channel(np.where(np.arange(12000) == 11000, np.nan, 0.1)), "nan.wav")
    (tmp_path / "text.wav").write_text("not audio")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    assert enhance(arguments, output) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_an_interrupt_leaves_the_old_output(tmp_path):
    def interrupt(share):
        raise KeyboardInterrupt

    (tmp_path / "voice.wav").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        recordings.enhance(save(), "voice.wav", BEAM, progress=interrupt)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["take.wav", "voice.wav"]
    assert (tmp_path / "voice.wav").read_text() == "old"


def test_a_terminal_shows_progress(monkeypatch, capsys):
    save()
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert enhance() == 0
    assert "100%" in capsys.readouterr().err
