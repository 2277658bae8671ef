"""Every sample of a file, however it was written, split or named."""

import os
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from nfbf.audio.audio_file import AudioFile
from nfbf.audio.containers import Layout, read_layout
from nfbf.audio.take import Take
from nfbf.audio.writing import write_audio
from nfbf.recordings import RecordingWarning

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
SAMPLES = np.random.default_rng(0).integers(-9000, 9000, (4801, 32)).astype("<i2")
SOUND = SAMPLES / 32768
LIST = b"LIST" + struct.pack("<I", 400) + b"INFO" + bytes(range(99)) * 4
ID3 = b"ID3\3\0\0\0\0\1\0" + bytes(range(128))


def read(inputs, join=False, needed=1):
    take = Take(inputs, join, needed)
    pieces = [take.read(at, 1700, [*range(take.channels)]) for at in range(0, take.frames, 1700)]
    return np.vstack(pieces)


def run(program, arguments, channels, piped):
    """Feed raw samples through a pipe, so that the program cannot know their length."""
    if not shutil.which(program):
        pytest.skip(f"there is no {program} on the PATH")
    raw = {
        "ffmpeg": f"-v error -f s16le -ar 16000 -ac {channels} -i - -metadata title=Take",
        "sox": f"-V1 -t raw -r 16000 -e signed -b 16 -c {channels} -",
    }[program]
    command = [program, *raw.split(), *arguments.split(), "-" if piped else "take"]
    content = SAMPLES[:, :channels].tobytes()
    output = subprocess.run(command, input=content, capture_output=True, check=True).stdout
    if piped:
        Path("take").write_bytes(output)


@pytest.mark.parametrize("piped", [False, True], ids=["to disk", "to a pipe"])
@pytest.mark.parametrize("channels", [3, 8])
@pytest.mark.parametrize(
    "command",
    [
        *(f"ffmpeg -f {f} -c pcm_{c}le" for f in ("wav", "w64", "caf") for c in ("s24", "f32")),
        "ffmpeg -f wav -rf64 always -write_bext 1 -c pcm_s16le",
        "ffmpeg -f aiff -write_id3v2 1 -c pcm_s24be",
        "ffmpeg -f aiff -c pcm_f32be",
        "ffmpeg -f flac",
        *(f"sox -t {each} -b 24" for each in ("wav", "w64", "caf", "aiff", "aifc", "flac")),
        *(f"sox -t {each} -e float -b 32" for each in ("wav", "w64", "caf", "aifc")),
        "sox -t wav -B",
    ],
)
def test_what_ffmpeg_and_sox_write_is_read_whole_with_no_warning(command, channels, piped):
    run(*command.split(" ", 1), channels, piped)
    assert_array_equal(read("take"), SOUND[:, :channels])


def test_a_piped_flac_that_is_cut_gives_what_decodes():
    run("ffmpeg", "-f flac", 2, piped=True)
    os.truncate("take", Path("take").stat().st_size * 2 // 3)
    with pytest.warns(RecordingWarning, match="truncated"):
        x = read("take")
    assert len(x) > 2000
    assert_array_equal(x, SOUND[: len(x), :2])


def header(data_bytes, channels=32):
    form = struct.pack("<IHHIIHH", 16, 1, channels, 16000, 32000 * channels, 2 * channels, 16)
    sizes = [struct.pack("<I", each % 2**32) for each in (data_bytes + 36, data_bytes)]
    return b"RIFF" + sizes[0] + b"WAVEfmt " + form + b"data" + sizes[1]


@pytest.mark.parametrize("trailer", [b"", LIST, ID3, LIST + ID3, b"TAG" + bytes(125)], ids=len)
@pytest.mark.parametrize("claimed", [0, 64, 102400, SAMPLES.nbytes, 0xFFFFFFFF, 0x7FFFF000])
def test_all_sound_is_read_and_no_metadata_whatever_the_header_claims(claimed, trailer, recwarn):
    Path("take.wav").write_bytes(header(claimed) + SAMPLES.tobytes() + trailer)
    assert_array_equal(read("take.wav"), SOUND)
    assert ["claims less" in str(each.message) for each in recwarn] == [True] * (claimed < 200000)


@pytest.mark.parametrize("container", ["RF64", "W64", "CAF", "AIFF"])
def test_a_header_left_as_it_was_early_in_the_take_loses_nothing(container):
    soundfile.write("early", SAMPLES[:1600], 16000, format=container)
    rest = SAMPLES[1600:].astype(">i2" if container in ("CAF", "AIFF") else "<i2")
    Path("take").write_bytes(Path("early").read_bytes() + rest.tobytes())
    with pytest.warns(RecordingWarning, match="claims less"):
        assert_array_equal(read("take"), SOUND)


HUGE = 2**26 + 450000  # frames


def write_huge(start, trailer=b""):
    with Path("take.wav").open("wb") as file:  # a sparse file, which takes no room
        file.write(start)
        file.seek(44 + 64 * (HUGE - len(SAMPLES)))
        file.write(SAMPLES.tobytes() + trailer)


def test_a_wav_over_4_gib_is_read_to_its_end():
    write_huge(header(64 * HUGE))
    file = AudioFile("take.wav")
    assert (file.frames, file.problem) == (HUGE, "")
    assert_array_equal(file.read(HUGE - len(SAMPLES), 9999), SOUND)


@pytest.mark.parametrize(
    "claimed", [64 * HUGE, 0xFFFFFFFF, 0x7FFFF000], ids=["wrapped", "ffmpeg", "sox"]
)
def test_its_sound_ends_at_the_metadata_whatever_size_its_header_has(claimed):
    write_huge(header(claimed), LIST)
    with Path("take.wav").open("rb") as file:
        assert read_layout(file) == Layout(16000, 32, "<i2", 44, HUGE)


@pytest.mark.parametrize(
    "subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "PCM_U8", "ULAW", "ALAW"]
)
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64", "CAF", "AIFF"])
def test_every_encoding_is_read_as_libsndfile_reads_it(container, subtype):
    subtype = "PCM_S8" if (container, subtype) == ("CAF", "PCM_U8") else subtype
    soundfile.write("take.wav", SOUND, 16000, subtype, format=container)
    assert_array_equal(read("take.wav"), soundfile.read("take.wav")[0])


@pytest.mark.parametrize(
    "name",
    [
        "header_stale.wav",
        "header_zero.wav",
        "ffmpeg_float.w64",
        "piped.caf",
        "piped.w64",
        "piped_rf64.wav",
        "piped_channel_1.flac",
    ],
)
def test_troubled_files_give_the_clean_files_samples(data, name, recwarn):
    x, clean = read(data / "troubles/audio" / name), data / "troubles/audio/clean.wav"
    assert_allclose(x, soundfile.read(clean)[0][:, : x.shape[1]], atol=1e-7)
    assert len(recwarn) == name.startswith("header")


@pytest.mark.parametrize("offset", [0, 6])
def test_an_aiffs_sound_starts_at_the_offset_that_it_states(offset):
    soundfile.write("plain", SAMPLES, 16000, format="AIFF")
    start, sound = Path("plain").read_bytes().split(b"SSND")[0], SAMPLES.astype(">i2").tobytes()
    chunk = struct.pack(">4sIII", b"SSND", 8 + offset + len(sound), offset, 0) + b"\1" * offset
    Path("take").write_bytes(start + chunk + sound)
    assert_array_equal(read("take"), SOUND)


@pytest.mark.parametrize("container", ["w64", "caf"])
def test_what_sox_pipes_is_whole_if_it_is_stopped_before_its_last_header(container):
    run("sox", f"-t {container}", 2, piped=True)
    content = Path("take").read_bytes()
    Path("take").write_bytes(content[: content.rindex(content[:8])])
    assert_array_equal(read("take"), SOUND[:, :2])


def test_an_empty_chunk_before_the_sound_is_skipped():
    whole = header(SAMPLES.nbytes) + SAMPLES.tobytes()
    Path("take.wav").write_bytes(whole[:36] + b"JUNK" + bytes(4) + whole[36:])
    with Path("take.wav").open("rb") as file:
        assert read_layout(file) == Layout(16000, 32, "<i2", 52, len(SAMPLES))


def test_a_header_with_no_chunk_of_sound_has_no_layout():
    Path("take.wav").write_bytes(header(0)[:36])
    with Path("take.wav").open("rb") as file:
        assert read_layout(file) is None


@pytest.mark.parametrize(("channels", "container"), [(3, "WAV"), (4, "RF64")])
def test_a_wav_that_would_pass_4_gib_is_written_as_rf64(channels, container):
    write_audio("out.wav", [SOUND[:, :channels]], 16000, (2**28, channels))
    assert soundfile.info("out.wav").format == container


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(("bits", "subtype"), [(16, "PCM_16"), (24, "PCM_24"), (32, "FLOAT")])
def test_a_wav_has_the_samples_that_libsndfile_would_write(bits, subtype, dtype, rng):
    edges = [1, -1, 0, 1e-12, -1e-12, 2.0**-15, -(2.0**-15), 1 - 1e-9, 2.0**-23 - 1e-11]
    x = np.concatenate([edges, rng.uniform(-1, 1, 9991) ** 7]).astype(dtype).reshape(2, -1).T
    write_audio("ours.wav", [x[:77], x[77:]], 8000, x.shape, bits)
    soundfile.write("theirs.wav", x, 8000, subtype)
    assert_array_equal(soundfile.read("ours.wav")[0], soundfile.read("theirs.wav")[0])


def save_mono(names, x=SAMPLES):
    for name, channel in zip(names, x.T, strict=False):
        Path(name).parent.mkdir(exist_ok=True)
        soundfile.write(f"{name}.wav", channel, 16000)


@pytest.mark.parametrize(
    "names",
    [
        ["take", *(f"take-{n}" for n in range(2, 33))],
        ["take 7", *(f"take 7 ({n})" for n in range(2, 13))],
        [f"2024-05-01 take{n}" for n in range(1, 13)],
        [f"{bank}{n}" for bank in "AB" for n in range(1, 11)],
        [f"box{bank}_in{n}" for bank in (1, 2) for n in range(1, 11)],
        ["zenith 1", "front 2", "left 3", "back 4"],
    ],
    ids=lambda names: names[1],
)
def test_mono_files_take_the_order_of_their_names(names):
    save_mono(names)
    Path("._take.wav").write_bytes(b"\0\5\26\7")
    for inputs in (".", "*.wav", sorted(Path().iterdir())):
        assert_array_equal(read(inputs), SOUND[:, : len(names)])


@pytest.mark.parametrize(
    "names",
    [
        ["take", "take-1", "take-2"],
        ["take", "take-3", "take-4"],
        ["mix", "take-1", "take-2"],
        ["mic1", "mic01", "mic2"],
        ["front", "left", "right"],
        ["1_mic3", "2_mic2", "3_mic1"],
    ],
    ids=" ".join,
)
def test_an_unclear_order_is_refused(names):
    save_mono(names)
    with pytest.raises(ValueError, match=r"order of the mono files is unclear"):
        read(".")


@pytest.mark.parametrize("folder", ["day0", "day3", "2024-05-17"])
def test_digits_in_the_folders_name_do_not_order_the_files(folder):
    save_mono([f"{folder}/{name}" for name in ("mix", "take-1", "take-2")])
    with pytest.raises(ValueError, match=r"order of the mono files is unclear"):
        read(folder)


def test_a_folder_for_each_channel_gives_the_order():
    names = [f"mic{n}/take.wav" for n in (9, 10, 11)]
    save_mono([name.removesuffix(".wav") for name in names])
    assert_array_equal(read(sorted(names)), SOUND[:, :3])


@pytest.mark.parametrize(
    "names", [["ZOOM0001", "ZOOM0001-0001", "ZOOM0001-0002"], ["t9", "t10", "t11"]], ids=" ".join
)
def test_join_reads_the_parts_end_to_end(names):
    for name, part in zip(names, np.split(SAMPLES, [2000, 4000]), strict=True):
        soundfile.write(f"{name}.wav", part, 16000)
    assert_array_equal(read([f"{name}.wav" for name in names[::-1]], join=True), SOUND)
    with pytest.raises(ValueError, match="--join"):
        read(".")
    Path(f"{names[2]}.wav").rename(f"{names[2][:-1]}4.wav")
    with pytest.warns(RecordingWarning, match="part may be missing"):
        read(".", join=True)


@pytest.mark.parametrize("template", ["part{0}/mic{1}", "mic{1}_{0}", "take{0}_mic{1}"])
def test_join_reads_sets_of_mono_files(template):
    for number, part in enumerate(np.split(SAMPLES, [2000, 4000]), 1):
        save_mono([template.format(number, n) for n in range(1, 13)], part)
    assert_array_equal(read(list(Path().iterdir()), join=True, needed=12), SOUND[:, :12])


def test_a_named_pipe_is_refused_and_not_waited_for():
    os.mkfifo("take.wav")
    with pytest.raises(ValueError, match="is a pipe"):
        read("take.wav")
