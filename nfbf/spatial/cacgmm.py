"""Who has each bin: a mixture of complex angular central Gaussians (cACGMM).

After Ito, Araki and Nakatani, EUSIPCO 2016. Each class learns how its source really reaches the
array, echoes and all. All bins share a class's weight at each moment, so that weight is the
source's activity, and the classes cannot swap between bins.
"""

import numpy as np
from numpy.typing import NDArray

from nfbf_core.common import ComplexArray, FloatArray

from .whitening import hermitian

_MOST_SIGNALS = 6
_ROUNDS = 4
_WEIGHT_ROUNDS = 4  # within each round; they cost little, and settle slowly
_MODEL_FRAMES = 5.0  # the model of a source counts as much as this many frames of it
_MODEL_SPREAD = 0.3  # the share of that model's power that may come from anywhere
_LEAST_WEIGHT = 0.01


def _principal(vectors: ComplexArray, signatures: ComplexArray) -> tuple[ComplexArray, ...]:
    """Both on the few axes that hold most of the sound, at length 1 again."""
    if vectors.shape[1] <= _MOST_SIGNALS:
        return vectors, signatures
    axes = np.linalg.eigh(vectors @ hermitian(vectors))[1][..., -_MOST_SIGNALS:]
    mixed = (hermitian(axes) @ each for each in (vectors, signatures))
    return tuple(each / (np.linalg.norm(each, axis=1, keepdims=True) + 1e-20) for each in mixed)


def posteriors(
    vectors: ComplexArray, signatures: ComplexArray, allowed: NDArray[np.bool_]
) -> FloatArray:
    """Each class's share of each bin and frame, shape (bins, classes, frames).

    What the shares leave of 1 belongs to one more class, for reverberation and noise.

    Parameters
    ----------
    vectors
        Whitened spectra, each scaled to length 1.
    signatures
        The model of each class, shape (bins, signals, classes).
    allowed
        When each class may sound, shape (classes, frames).
    """
    vectors, signatures = _principal(vectors, signatures.astype(np.complex64))
    bins, signals, frames = vectors.shape
    identity = np.eye(signals)
    models = np.einsum("fsk,ftk->fkst", signatures, signatures.conj())
    models = (1 - _MODEL_SPREAD) * signals * models + _MODEL_SPREAD * identity
    models = np.concatenate([models, np.broadcast_to(identity, (bins, 1, signals, signals))], 1)
    allowed = np.vstack([allowed, np.ones(frames, bool)])

    # With each frame's outer product as a row of real numbers, both steps are matrix products.
    rows = vectors.swapaxes(1, 2).copy()
    products = (rows[..., None] * rows.conj()[..., None, :]).view(np.float32)
    products = products.reshape(bins, frames, -1)

    shapes, weights = models, allowed.astype(np.float32)
    for _ in range(_ROUNDS):
        inverses = np.linalg.inv(shapes).astype(np.complex64).view(np.float32)
        distances = inverses.reshape(bins, len(allowed), -1) @ products.swapaxes(1, 2)
        distances = np.maximum(distances, 1e-3)
        volumes = np.linalg.slogdet(shapes)[1].astype(np.float32)[..., None]
        likelihoods = -signals * np.log(distances) - volumes
        likelihoods = np.exp(np.maximum(likelihoods - likelihoods.max(axis=1, keepdims=True), -60))

        for _ in range(_WEIGHT_ROUNDS):
            totals = np.einsum("fkt,kt->ft", likelihoods, weights)
            weights = weights * np.einsum("fkt,ft->kt", likelihoods, 1 / totals) / bins
            weights = allowed * np.maximum(weights, _LEAST_WEIGHT)
        shares = weights * likelihoods
        shares /= shares.sum(axis=1, keepdims=True)

        scatter = ((shares / distances) @ products).view(np.complex64).reshape(shapes.shape)
        counts = shares.sum(axis=2)[..., None, None]
        shapes = (signals * scatter + _MODEL_FRAMES * models) / (counts + _MODEL_FRAMES)
    return shares[:, :-1] * np.any(vectors, axis=1, keepdims=True)
