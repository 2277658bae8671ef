"""Covariance matrices, one for each bin, and whitening against one of them."""

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray


def hermitian(matrices: ComplexArray) -> ComplexArray:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def loaded(covariances: ComplexArray, share: float) -> ComplexArray:
    """With this share of its mean added to each diagonal, in double precision."""
    mean = np.einsum("fcc->f", covariances).real.astype(float) / covariances.shape[1]
    return covariances + (share * mean + 1e-100)[:, None, None] * np.eye(covariances.shape[1])


def whitening(covariances: ComplexArray, loading: float) -> tuple[ComplexArray, FloatArray]:
    """Matrices whose rows give a field's principal components, strongest first, at equal power.

    `loading` is the sensor noise to allow for, as a share of the field's power. The second result
    is each component's power before the whitening, with that noise.
    """
    powers, axes = np.linalg.eigh(loaded(covariances, loading))
    matrices = hermitian(axes / np.sqrt(powers)[:, None])
    return matrices[:, ::-1].copy(), powers[:, ::-1]
