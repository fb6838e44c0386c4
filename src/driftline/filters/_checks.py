"""Turn arguments into the one array type that the kernels are compiled for, or say what is wrong."""

from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError

_CORRELATION_TOLERANCE = 1e-8
_FLOAT, _NO_INPUTS = np.dtype(np.float64), np.empty((1, 0))


def as_floats(name: str, values: ArrayLike, *, allow_missing: bool = False) -> Array:
    """Return a writable, C-ordered float64 copy. Masked entries count as NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.array(values, order="C").astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers.") from error
    if allow_missing:
        if np.isinf(array).any():
            raise InputError(f"{name} must not be infinite. Mark a missing sample with NaN.")
    elif not np.isfinite(array).all():
        raise InputError(f"{name} must be finite. Only measurements may be missing.")
    return array


def as_matrix(name: str, values: ArrayLike, rows: int, columns: int, *, may_vary: bool = False) -> Array:
    """Return a matrix, or with `may_vary` also a stack of them along a leading time axis."""
    matrix = np.atleast_2d(as_floats(name, values))
    if matrix.shape[-2:] != (rows, columns) or matrix.ndim > 2 + may_vary:
        raise InputError(f"{name} must have shape ({rows}, {columns}), not {matrix.shape}.")
    return matrix


def as_record(name: str, values: ArrayLike, columns: int | None, *, allow_missing: bool = False) -> Array:
    """Return a (time, channel) array. A one-dimensional array is a single channel."""
    record = as_floats(name, values, allow_missing=allow_missing)
    if record.ndim == 1:
        record = record.reshape(-1, 1)
    if record.ndim != 2 or columns not in (None, record.shape[1]):
        width = "channel" if columns is None else columns
        raise InputError(f"{name} must have shape (time, {width}), not {record.shape}.")
    return record


def as_single_sample(measurement: ArrayLike, inputs: ArrayLike | None) -> tuple[Array, Array | None]:
    """Return one sample as records of one row."""
    measured = as_floats("measurements", measurement, allow_missing=True)
    if measured.ndim > 1:
        raise InputError("step takes one sample, shape (channel,). Give a record to run.")
    return np.atleast_2d(measured), None if inputs is None else np.atleast_2d(as_floats("inputs", inputs))


def plain_row(values: ArrayLike | None, columns: int | None) -> Array | None:
    """Return a sample of finite floats as a record of one row, or None if it needs the checks of `as_record`.

    Those take longer than the step of a small filter.
    """
    if type(values) is not np.ndarray:
        if values is None:
            return None if columns else _NO_INPUTS
        listed = values if isinstance(values, (list, tuple)) else [values]
        if not all(isinstance(one, float) for one in listed):
            return None
        values = np.array(listed)
    if values.ndim != 1 or values.dtype != _FLOAT or columns not in (None, len(values)):
        return None
    return values[None].copy() if isfinite(sum(values.tolist())) else None


def scaled_to_unit_diagonal(covariance: Array) -> tuple[Array, Array]:
    """Split covariances into correlations and standard deviations, taking 1 for a deviation of zero."""
    deviations = np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))
    deviations = np.where(deviations > 0, deviations, 1.0)
    return covariance / deviations[..., :, None] / deviations[..., None, :], deviations


def as_covariance(name: str, values: ArrayLike, size: int, *, may_vary: bool = False) -> Array:
    """Return a symmetric positive semidefinite matrix, judged by its correlations and so in any units."""
    matrix = as_matrix(name, values, size, size, may_vary=may_vary)
    correlation, _ = scaled_to_unit_diagonal(matrix)
    if np.abs(correlation - correlation.swapaxes(-1, -2)).max() > _CORRELATION_TOLERANCE:
        raise InputError(f"{name} must be symmetric.")
    certain = np.diagonal(matrix, axis1=-2, axis2=-1) == 0
    if matrix[certain].any() or np.linalg.eigvalsh(correlation).min() < -_CORRELATION_TOLERANCE:
        raise InputError(f"{name} must be positive semidefinite.")
    return (matrix + matrix.swapaxes(-1, -2)) / 2
