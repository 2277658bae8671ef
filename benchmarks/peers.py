"""Other toolboxes: two delay-and-sum beams, a dereverberator, and a blind separator."""

import numpy as np
from numpy.typing import NDArray

from .timing import Job

Values = NDArray[np.floating]


def _steering(sensors: Values, points: Values) -> object:
    import acoular

    acoular.config.global_caching = "none"
    grid = acoular.ImportGrid(pos=np.atleast_2d(points).T)
    return acoular.SteeringVector(grid=grid, mics=acoular.MicGeom(pos_total=sensors.T))


def acoular_job(x: Values, fs: int, sensors: Values, focus: Values, block: int) -> Job:
    """Acoular's BeamformerTime for one focus or many: a compiled loop of two taps a channel."""
    import acoular

    source = acoular.TimeSamples(data=np.ascontiguousarray(x), sample_freq=fs)
    beamformer = acoular.BeamformerTime(source=source, steer=_steering(sensors, focus))
    return lambda: [len(each) for each in beamformer.result(block)]


def acoular_map(
    x: Values, fs: int, sensors: Values, points: Values, band: tuple[float, float], windows: int
) -> Values:
    """Acoular's BeamformerBase, with its quickest spectra: blocks of 1024 that do not overlap."""
    import acoular

    steering, maps = _steering(sensors, points), []
    for part in np.array_split(x, windows):
        source = acoular.TimeSamples(data=part, sample_freq=fs)
        spectra = acoular.PowerSpectra(source=source, block_size=1024, window="Hanning")
        spectra.ind_low, spectra.ind_high = np.searchsorted(spectra.fftfreq(), band).tolist()
        result = acoular.BeamformerBase(freq_data=spectra, steer=steering).result
        maps.append(sum(result[each] for each in spectra.indices))
    return np.array(maps)


def pyroomacoustics_job(x: Values, fs: int, sensors: Values, focus: Values, block: int) -> Job:
    """Its time-domain Beamformer with filters of 64 taps. It keeps no state between blocks."""
    import pyroomacoustics

    beamformer = pyroomacoustics.Beamformer(sensors.T, fs, N=64)
    beamformer.rake_delay_and_sum_weights(pyroomacoustics.SoundSource(focus))
    beamformer.filters_from_weights()
    beamformer.filters = beamformer.filters.astype(x.dtype)
    pieces = [x[start : start + block].T.copy() for start in range(0, len(x), block)]

    def run() -> None:
        for beamformer.signals in pieces:
            beamformer.process(FD=False)

    return run


PEERS = {"acoular": acoular_job, "pyroomacoustics": pyroomacoustics_job}


def nara_wpe_channels(x: Values) -> Values:
    """All channels without their late echoes, at the settings of nara_wpe's offline example."""
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import wpe_v8  # its `wpe`, one bin at a time, which saves gigabytes

    spectra = stft(x.T, size=512, shift=128).transpose(2, 0, 1)
    dry = wpe_v8(spectra, taps=10, delay=3, iterations=5, statistics_mode="full")
    return istft(dry.transpose(1, 2, 0), size=512, shift=128).T[: len(x)]


ONLINE_FRAME = 512  # samples, for which nara_wpe's online form waits


def online_wpe_channels(x: Values) -> Values:
    """The same, frame by frame, at the settings of nara_wpe's online example."""
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import OnlineWPE

    spectra = stft(x.T, size=ONLINE_FRAME, shift=128).transpose(1, 2, 0)
    wpe = OnlineWPE(taps=10, delay=3, alpha=0.9999, channel=x.shape[1])
    dry = np.array([wpe.step_frame(frame) for frame in spectra])
    return istft(dry.transpose(2, 0, 1), size=ONLINE_FRAME, shift=128).T[: len(x)]


def auxiva_outputs(x: Values, sources: int, reference: Values) -> Values:
    """AuxIVA at the settings of pyroomacoustics' example, each output scaled to `reference`."""
    import pyroomacoustics as pra

    size, hop, window = 2048, 1024, pra.hann(2048)
    padded = np.pad(np.column_stack([reference, x]), ((0, 2 * size), (0, 0)))
    spectra = pra.transform.stft.analysis(padded, size, hop, win=window)
    parted = pra.bss.auxiva(spectra[..., 1:], n_src=sources, n_iter=30, proj_back=False)
    parted *= pra.bss.projection_back(parted, spectra[..., 0]).conj()
    back = pra.transform.stft.compute_synthesis_window(window, hop)
    y = pra.transform.stft.synthesis(parted, size, hop, win=back)
    return y.reshape(-1, sources)[size - hop :][: len(x)].T
