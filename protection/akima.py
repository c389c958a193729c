"""Akima's bivariate interpolation on a rectangular grid (Comm. ACM 17(1), 1974)."""

import numpy as np

from protection.planes import Floats


def resample(x: Floats, y: Floats, z: Floats, new_x: Floats, new_y: Floats) -> Floats:
    """Return the surface ``z[x, y]`` interpolated onto a new grid.

    Points beyond the old grid are extrapolated from its outermost cells.
    """
    x_secants = _secants(x, z)
    x_weights = _weights(x_secants)
    y_secants = _secants(y, z.T)
    y_weights = _weights(y_secants)

    along_x = _blend(x_secants, x_weights)
    along_y = _blend(y_secants, y_weights).T

    # The twist (mixed derivative) at a node is a weighted mean over the four cells around it.
    cells = _secants(y, x_secants.T).T
    left, right = cells[1:-2], cells[2:-1]
    below = x_weights * left[:, 1:-2] + (1 - x_weights) * right[:, 1:-2]
    above = x_weights * left[:, 2:-1] + (1 - x_weights) * right[:, 2:-1]
    twist = y_weights.T * below + (1 - y_weights.T) * above

    values = _hermite(x, z, along_x, new_x)
    slopes = _hermite(x, along_y, twist, new_x)
    return _hermite(y, values.T, slopes.T, new_y).T


def _secants(knots: Floats, values: Floats) -> Floats:
    """Return the slopes between consecutive rows, with two more extrapolated at each end."""
    inner = np.diff(values, axis=0) / np.diff(knots)[:, None]
    first = inner[0] - inner[1]
    last = inner[-1] - inner[-2]
    return np.vstack(
        (inner[0] + 2 * first, inner[0] + first, inner, inner[-1] + last, inner[-1] + 2 * last)
    )


def _weights(secants: Floats) -> Floats:
    """Return the weight that the secant before each knot has in the slope at that knot."""
    bends = np.abs(np.diff(secants, axis=0))
    before, after = bends[:-2], bends[2:]
    total = before + after
    shares: Floats = np.divide(after, total, out=np.full_like(total, 0.5), where=total > 1e-9)
    return shares


def _blend(secants: Floats, weights: Floats) -> Floats:
    """Return the slope at each knot: the weighted mean of the secants on its two sides."""
    return weights * secants[1:-2] + (1 - weights) * secants[2:-1]


def _hermite(knots: Floats, values: Floats, slopes: Floats, points: Floats) -> Floats:
    """Evaluate at ``points`` the cubic spline that has these values and slopes at the knots."""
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
