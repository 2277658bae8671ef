"""The sound of video and compressed containers, through the user's own ffmpeg."""

import json
import shlex
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

SUFFIXES = ".mp4", ".mov", ".m4a", ".mkv", ".mka", ".webm", ".wv", ".avi"

_MP4_BOXES = b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip"
_MATROSKA = b"\x1a\x45\xdf\xa3"

# Only local files, and no playlists, which could name other files or addresses.
_LOCAL = "-protocol_whitelist", "file", "-format_whitelist", "mov,matroska,wv,avi"

Fits = Callable[[int], bool]
"""Whether a track with so many channels is of use."""


def is_needed(head: bytes) -> bool:
    """Whether a file that starts with these 12 bytes is one for ffmpeg."""
    return head[4:8] in _MP4_BOXES or head[:4] in (_MATROSKA, b"wvpk") or head[8:12] == b"AVI "


def _run(program: str, source: Path, title: Path, *arguments: str) -> tuple[str, str]:
    """What it prints, and its complaints. With "file:", no name is an option or an address."""
    if not (found := shutil.which(program)):
        raise ValueError(
            f"{title} is a video or a compressed container, which needs ffmpeg, but {program} is "
            "not on the PATH. Install ffmpeg, or save the sound as WAV."
        )
    name = f"file:{source.absolute()}"
    command = [found, "-v", "error", *_LOCAL, "-i", name, *arguments]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        reason = (done.stderr.strip() or "it failed").splitlines()[-1].removeprefix(f"{name}: ")
        raise ValueError(f"ffmpeg cannot read {title}: {reason}.")
    return done.stdout, done.stderr


def _track(source: Path, title: Path, fits: Fits) -> int:
    """The only audio track, or the only one that fits."""
    asked = "-select_streams", "a", "-show_entries", "stream=channels,codec_name", "-of", "json"
    tracks = json.loads(_run("ffprobe", source, title, *asked)[0]).get("streams", [])
    if not tracks:
        raise ValueError(f"{title} has no audio track.")
    fitting = [index for index, each in enumerate(tracks) if fits(each.get("channels", 0))]
    if len(tracks) == 1 or len(fitting) == 1:
        return fitting[0] if fitting else 0
    listed = "; ".join(
        f"track {index} has {each.get('channels', 0)} channels of {each.get('codec_name', 'sound')}"
        for index, each in enumerate(tracks)
    )
    line = f"ffmpeg -i {shlex.quote(f'file:{title}')} -map 0:a:{min(fitting, default=0)}"
    raise ValueError(
        f"{title} has {len(tracks)} audio tracks, and {'several fit' if fitting else 'none fits'} "
        f"the array: {listed}. To take one out: {line} -c:a pcm_f32le take.wav"
    )


def decode(source: Path, title: Path, target: Path, fits: Fits) -> bool:
    """Write a track to `target` with its channels as they are, and say whether it was whole."""
    track = "-map", f"0:a:{_track(source, title, fits)}"
    as_wav = "-c:a", "pcm_f32le", "-f", "wav", "-rf64", "auto", "-y", f"file:{target}"
    _, complaints = _run("ffmpeg", source, title, "-nostdin", *track, *as_wav)
    return not complaints.strip()
