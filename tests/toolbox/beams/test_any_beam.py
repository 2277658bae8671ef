"""A beam works through what it offers, so one that is defined here works too."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import signal

import nfbf as nf
from nfbf.live.monitor import Monitor

FS = 16000
ARRAY, FOCUS = nf.load_array("uma8"), nf.spherical(1, 70, 40)


@dataclass(frozen=True, eq=False)
class MatchedFilter(nf.Beam):
    """Each channel times the conjugate of what it hears from the focus."""

    def channel_weights(self, frequencies):
        field = self.transfer(self.focus, frequencies)
        delay = self.distance / self.speed_of_sound - self.lead
        wanted = np.exp(-2j * np.pi * np.atleast_1d(frequencies) * delay) / (4 * np.pi)
        return field.conj() * (wanted / np.sum(abs(field) ** 2, axis=1))[:, None]


@pytest.fixture
def talker(rng):
    band = signal.butter(8, [300, 3000], "band", fs=FS, output="sos")
    return signal.sosfilt(band, rng.standard_normal(FS))


@pytest.mark.parametrize("kind", [MatchedFilter, nf.DelayAndSum])
def test_a_recording_comes_out_as_a_centre_microphone_hears_it(kind, talker):
    y = nf.enhance_signal(nf.simulate(ARRAY, FOCUS, talker, FS), FS, kind(ARRAY, FOCUS), align=True)
    centre = nf.simulate_centre(FOCUS, talker, FS)
    assert nf.db((y - centre)[800:-800].std() / centre.std()) < -35


@pytest.mark.parametrize("kind", [MatchedFilter, nf.DelayAndSum])
def test_it_runs_live_at_unit_gain(kind, talker):
    monitor = Monitor(kind(ARRAY, FOCUS), range(7), np.ones(7), FS, 128)
    x = nf.simulate(ARRAY, FOCUS, talker, FS)
    y = np.concatenate([monitor.hear(block) for block in np.split(x, FS // 128)])
    assert nf.db(y.std() * 4 * np.pi / talker.std()) == pytest.approx(0, abs=0.2)


def test_its_stream_looks_as_far_back_as_it_looks_ahead():
    stream = MatchedFilter(ARRAY, FOCUS).stream(FS, lookahead=32)
    pulse = np.outer(signal.unit_impulse(200), np.ones(7))
    assert np.flatnonzero(stream.process(pulse))[[0, -1]].tolist() == [1, 63]


@dataclass(frozen=True, eq=False)
class Released(MatchedFilter):
    """Before the protocols were declared, having their methods was enough."""

    def filter(self, blocks, frames, rate):
        return (block[:, 0] for block in blocks)

    def stream(self, sample_rate, taps=64):
        return super().stream(sample_rate, lookahead=taps // 2)


def test_a_released_subclass_still_offers_what_its_methods_say(rng):
    x = rng.standard_normal((100, 7))
    assert np.array_equal(nf.enhance_signal(x, FS, Released(ARRAY, FOCUS)), x[:, 0])
    assert Released(ARRAY, FOCUS).file_stream(FS, taps=80).latency == 40
    with pytest.raises(ValueError, match="has no option taps; it takes lookahead"):
        MatchedFilter(ARRAY, FOCUS).file_stream(FS, taps=80)
