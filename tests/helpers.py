"""Measurements that several test files make."""

import os
from math import factorial
from pathlib import Path

import numpy as np
from scipy import optimize, signal, special

import nfbf_core as nf

ROOT = Path(__file__).resolve().parents[1]
FS, C, IMPEDANCE = 48000, 343.0, 343.0 * 1.225


def degrees_off(source, point):
    """The angle between a located source and the true point."""
    found = nf.spherical(1, source.colatitude_deg, source.azimuth_deg)
    return np.degrees(np.arccos(min(found @ point / np.linalg.norm(point), 1)))


def channel_responses(stream, f):
    """From each channel to the output, by running the exported biquads through SciPy."""
    filters = [signal.sosfreqz(each, f, fs=stream.sample_rate)[1] for each in stream.sos]
    return np.transpose(filters) @ stream.mixing


def tone_error_db(beam, stream, source, frequencies, dtype=float, settle=0.25):
    """The largest error at any sample, relative to the focus gain, for steady tones.

    The input comes from the array's analytic field, and the expected output from `response`.
    """
    fs = stream.sample_rate
    n = np.arange(round(settle * fs) + stream.latency + 2048)
    fade = np.sin(np.minimum(2 * n / (settle * fs), 1) * np.pi / 2) ** 4
    worst = 0.0
    for f in frequencies:
        tone = fade * np.exp(2j * np.pi * f * n / fs)
        x = np.outer(tone, beam.array.transfer(source, f)[0]).real
        stream.reset()
        y = stream.process(x.astype(dtype))
        gain = beam.response(source, f)[0, 0] * np.exp(-2j * np.pi * f * stream.latency / fs)
        worst = max(worst, abs(y - (gain * tone).real)[-2048:].max())
    return nf.db(worst * 4 * np.pi * beam.distance)


def diffuse_field(array, f, directions=1500):
    """The channels in pascals for evenly spread sources at 3 m that make 1 Pa at the centre."""
    height = 1 - (2 * np.arange(directions) + 1) / directions
    points = nf.spherical(3, np.degrees(np.arccos(height)), 137.50776405 * np.arange(directions))
    return array.transfer(points, f)[:, 0] * array.pascals(IMPEDANCE) * 4 * np.pi * 3


def shortfall_db(stream, floor_db, frequencies):
    """By how much the exported filters miss the best diffuse rejection, or 25 dB, at worst.

    The best comes from a direct solve, with the loading found by a root finder.
    """
    array, focus, worst = stream.beam.array, stream.beam.focus, -np.inf
    for f, w in zip(frequencies, channel_responses(stream, frequencies), strict=True):
        pascals, field = array.pascals(IMPEDANCE), diffuse_field(array, f)
        d = array.transfer(focus, f)[0] * pascals * 4 * np.pi * np.linalg.norm(focus)
        covariance = field.conj().T @ field / len(field)

        def best(log_loading, covariance=covariance, d=d):
            return np.linalg.solve(covariance + 10**log_loading * np.eye(d.size), d.conj())

        def above_floor(log_loading, d=d):
            return nf.db(best(log_loading) @ d / np.linalg.norm(best(log_loading))) - floor_db

        loading = -9 if above_floor(-9) > 0 else optimize.brentq(above_floor, -9, 6)
        possible, reached = (
            nf.db(d @ each) - 10 * np.log10(np.mean(abs(field @ each) ** 2))
            for each in (best(loading), w / pascals)
        )
        worst = max(worst, min(possible, 25) - reached)
    return worst


def assert_keeps_gain_floor_and_delay(stream, floor_db, longest_ms):
    """From the response to an impulse on each of the running stream's channels."""
    beam, size = stream.beam, 1 << 14
    pulses = np.zeros((size, stream.channels))
    weights = np.empty((size // 2 + 1, stream.channels), complex)
    for channel in range(stream.channels):
        stream.reset()
        pulses[0] = np.eye(stream.channels)[channel]
        weights[:, channel] = np.fft.rfft(stream.process(pulses))
    f = np.fft.rfftfreq(size, 1 / stream.sample_rate)
    first = beam.distance - beam.array.lead(beam.focus)
    gain = np.sum(beam.array.transfer(beam.focus, f) * weights, axis=1) * 4 * np.pi * beam.distance
    gain *= np.exp(2j * np.pi * f * first / C)
    band = (f >= 100) & (f <= 8000)
    assert abs(nf.db(gain[band])).max() < 0.5
    assert nf.db(gain[f > 5]).max() < 3
    delay = -np.diff(np.unwrap(np.angle(gain[band]))) / (2 * np.pi * f[1])
    assert 1e3 * delay.max() < longest_ms
    if floor_db is not None:
        noise = np.linalg.norm(weights / beam.array.pascals(IMPEDANCE), axis=1)
        assert nf.db(gain / noise)[band].min() > floor_db - 0.7


def sn3d(order, directions):
    """AmbiX panning gains, shape (directions, channels), from SciPy's Legendre functions."""
    x, y, z = np.transpose(directions / np.linalg.norm(directions, axis=-1, keepdims=True))
    columns = []
    for u in range(order + 1):
        for v in range(-u, u + 1):
            scale = np.sqrt((2 - (v == 0)) * factorial(u - abs(v)) / factorial(u + abs(v)))
            turn = np.sin(-v * np.arctan2(y, x)) if v < 0 else np.cos(v * np.arctan2(y, x))
            columns.append(scale * (-1) ** v * special.lpmv(abs(v), u, z) * turn)
    return np.transpose(columns)


def filtered(x, fs, gains):
    """Each channel through `gains`(frequencies), with room for filters that are not causal."""
    f = np.fft.rfftfreq(len(x) + fs, 1 / fs)
    spectra = np.fft.rfft(x, len(x) + fs, axis=0) * gains(np.maximum(f, 1))
    return np.fft.irfft(spectra, len(x) + fs, axis=0)[: len(x)]


def hankel(u, x, derivative=False):
    return special.spherical_jn(u, x, derivative) - 1j * special.spherical_yn(u, x, derivative)


def encode_em32(x, fs, order, limit="soft"):
    """AmbiX from em32 capsules, with radial filters that gain 20 dB at most."""
    count, u = (order + 1) ** 2, np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)
    mixed = x @ np.linalg.pinv(sn3d(4, nf.load_array("em32").directions))[:count].T / (2 * u + 1)

    def radial(f):
        ka = 2 * np.pi * f[:, None] * 0.042 / C
        exact = (1j * ka**2 * hankel(np.arange(order + 1), ka, True))[:, u] / 1j**u
        size = abs(exact) / 10
        if limit == "soft":
            return exact * np.arctan(np.pi / 2 * size) / (np.pi / 2 * size)
        return exact / (1 + (size / 2) ** 2)  # Tikhonov's

    return filtered(mixed, fs, radial)


def as_default_input(x, fs):
    """An environment in which a board that plays `x` is behind ALSA's default device."""
    (x * 32768).astype("<i2").tofile("take.raw")
    board = 'type file; slave.pcm "null"; file "/dev/null"; infile "take.raw"; format "raw"'
    slave = f'pcm "board"; channels {x.shape[1]}; rate {fs}; format S16_LE'
    default = f"type plug; slave {{ {slave} }}"
    Path(".asoundrc").write_text(f"pcm.board {{ {board} }}\npcm.!default {{ {default} }}\n")
    return {**os.environ, "HOME": str(Path.cwd())}
