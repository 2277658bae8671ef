"""Sound in a notebook: spectrograms, and players at a safe level."""

import io
from base64 import b64encode
from collections.abc import Mapping
from html import escape

import matplotlib.pyplot as plt
import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy import signal

from nfbf_core.common import FloatArray

# Limits on what is played, as shares of full scale, so that no example is startlingly loud.
_SAFE_PEAK = 0.25
_SAFE_RMS = 0.05
_RATE = 16000  # Hz; enough for speech, and it keeps the saved notebooks small


def excess_loudness(samples: FloatArray) -> float:
    """What to divide `samples` by to play them at a safe level."""
    return float(max(abs(samples).max() / _SAFE_PEAK, samples.std() / _SAFE_RMS, 1e-30))


def encoded(samples: FloatArray, rate: int, container: str) -> bytes:
    """The bytes of an audio file that a browser can play."""
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format=container)
    return file.getvalue()


def play(sounds: Mapping[str, FloatArray], rate: int) -> None:
    """Show a player for each sound. All get the same gain, so their levels can be compared."""
    from IPython.display import display

    excess, players = max(map(excess_loudness, sounds.values())), ""
    for name, samples in sounds.items():
        mp3 = encoded(signal.resample_poly(samples / excess, _RATE, rate), _RATE, "MP3")
        source = f"data:audio/mpeg;base64,{b64encode(mp3).decode()}"
        players += (
            f'<div style="display:inline-block;margin:4px">{escape(name)}<br>'
            f'<audio controls src="{source}"></audio></div>'
        )
    display({"text/html": players, "text/plain": f"Players: {'; '.join(sounds)}"}, raw=True)


def spectrograms(sounds: Mapping[str, FloatArray], rate: int, columns: int) -> Figure:
    """One panel for each sound, up to 8 kHz, all on one colour scale."""
    transform = signal.ShortTimeFFT(signal.get_window("hann", 512), 128, _RATE)
    powers = [
        transform.spectrogram(np.pad(signal.resample_poly(each, _RATE, rate), (0, 256)))
        for each in sounds.values()
    ]
    top, rows = max(*(each.max() for each in powers), 1e-20), len(sounds) // columns
    figure, panels = plt.subplots(
        rows, columns, figsize=(10, 0.9 + 1.5 * rows), sharex=True, sharey=True, squeeze=False
    )
    for axes, (name, samples), power in zip(panels.flat, sounds.items(), powers, strict=True):
        image = axes.imshow(
            10 * np.log10(power / top + 1e-12),
            plt.get_cmap("magma", 14),  # steps of 5 dB, which also keep the picture small
            interpolation_stage="data",
            vmin=-70,
            vmax=0,
            aspect="auto",
            origin="lower",
            extent=(0, len(samples) / rate, 0, _RATE / 2000),
        )
        axes.set(title=name, xlabel="Time (s)", ylabel="Frequency (kHz)")
        axes.label_outer()
    figure.colorbar(image, ax=panels, label="Level (dB)", extend="min")
    return figure
