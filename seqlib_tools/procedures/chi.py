"""log E exp(a R) for R chi-distributed with n degrees of freedom, finite for any n and a.

It is the core of the noncentral t likelihood ratio. In s = log(R/r), where r is the mode of the
tilted density, the integrand is exp(n (s − e^s + 1) − r² (e^s − 1)² / 2) times a closed form.
"""

import numpy as np

from seqlib.numerics.arrays import FloatArray, floats

_T = np.arange(-4.0, 2.2, 0.08)
# A sinh map, since for small n the integrand falls slowly to the left.
_NODES = 2 * np.sinh(_T)
_WEIGHTS = np.cosh(_T)
_BATCH = 4096


def log_mgf_laplace(a: FloatArray, n: FloatArray) -> FloatArray:
    """Laplace's approximation, within 0.2/n of the truth."""
    theta = np.arcsinh(a / (2 * np.sqrt(n)))
    growth = np.expm1(2 * theta)
    return floats(n * (theta + growth / 2) - np.log1p(growth / 2) / 2)


def log_mgf(a: FloatArray, n: FloatArray) -> FloatArray:
    """The exact value, for n >= 2."""
    a, n = np.broadcast_arrays(a, n)
    flat_a = a.ravel()
    flat_n = n.ravel()
    correction = np.empty(a.size)
    for start in range(0, a.size, _BATCH):
        part = slice(start, start + _BATCH)
        counts, which = np.unique(flat_n[part], return_inverse=True)
        mode2 = flat_n[part] * np.exp(2 * np.arcsinh(flat_a[part] / (2 * np.sqrt(flat_n[part]))))
        correction[part] = np.log(_shape(flat_n[part], mode2) / _shape(counts, counts)[which])
    return log_mgf_laplace(a, n) + correction.reshape(a.shape)


def _shape(n: FloatArray, mode2: FloatArray) -> FloatArray:
    """The integral in units of its own width: what Laplace's method takes to be constant."""
    s = _NODES / np.sqrt(mode2 + n)[:, None]
    grown = np.expm1(s)
    return floats(
        (np.exp(n[:, None] * (s - grown) - mode2[:, None] * grown**2 / 2) * _WEIGHTS).sum(axis=1)
    )
