"""Akima's bivariate interpolation on a rectangular grid (Comm. ACM 17(1), 1974)."""

import numpy as np

from protection.geodesy import Floats


def resample(x: Floats, y: Floats, z: Floats, new_x: Floats, new_y: Floats) -> Floats:
    """The surface ``z[x, y]`` on a new grid. Beyond its ends the outer patches continue."""
    x_secants = _secants(x, z)
    x_weights = _weights(x_secants)
    y_secants = _secants(y, z.T)
    y_weights = _weights(y_secants)

    along_x = _blend(x_secants, x_weights)
    along_y = _blend(y_secants, y_weights).T

    # The twist at a node blends the four cells around it, with the weights of both directions.
    cells = _secants(y, x_secants.T).T
    left, right = cells[1:-2], cells[2:-1]
    below = x_weights * left[:, 1:-2] + (1 - x_weights) * right[:, 1:-2]
    above = x_weights * left[:, 2:-1] + (1 - x_weights) * right[:, 2:-1]
    twist = y_weights.T * below + (1 - y_weights.T) * above

    values = _hermite(x, z, along_x, new_x)
    slopes = _hermite(x, along_y, twist, new_x)
    return _hermite(y, values.T, slopes.T, new_y).T


def _secants(knots: Floats, values: Floats) -> Floats:
    """Slopes between rows, with two more extrapolated at each end."""
    inner = np.diff(values, axis=0) / np.diff(knots)[:, None]
    first, last = inner[0] - inner[1], inner[-1] - inner[-2]
    return np.vstack(
        (inner[0] + 2 * first, inner[0] + first, inner, inner[-1] + last, inner[-1] + 2 * last)
    )


def _weights(secants: Floats) -> Floats:
    """The share that the secant before each knot has in the slope there."""
    bends = np.abs(np.diff(secants, axis=0))
    before, after = bends[:-2], bends[2:]
    total = before + after
    shares: Floats = np.divide(after, total, out=np.full_like(total, 0.5), where=total > 1e-9)
    return shares


def _blend(secants: Floats, weights: Floats) -> Floats:
    return weights * secants[1:-2] + (1 - weights) * secants[2:-1]


def _hermite(knots: Floats, values: Floats, slopes: Floats, points: Floats) -> Floats:
    cell = np.clip(np.searchsorted(knots, points) - 1, 0, len(knots) - 2)
    width = np.diff(knots)[cell][:, None]
    t = (points - knots[cell])[:, None] / width
    cubic: Floats = (
        (1 + 2 * t) * (1 - t) ** 2 * values[cell]
        + t * (1 - t) ** 2 * width * slopes[cell]
        + t**2 * (3 - 2 * t) * values[cell + 1]
        + t**2 * (t - 1) * width * slopes[cell + 1]
    )
    return cubic
