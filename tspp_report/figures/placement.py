"""Places for the labels of points, such that none covers another label or a point."""

import numpy as np
from numpy.typing import NDArray

Box = tuple[float, float, float, float]  # left, bottom, right, top

_POINT = 3.0  # half the side of the space kept round a point
_CLEAR, _NEAR = 8, 25
_DISTANCES = (4.5, 10, 18, 28, 40, 55, 75, 100, 130)
_ANGLES = np.radians([45, 135, 315, 225, 0, 180, 90, 270, 20, 160, 340, 200, 70, 110, 290, 250])


def place(points: NDArray, sizes: NDArray, frame: Box, reach: float = np.inf) -> list[Box] | None:
    """A box for each label, as near its point as can be; None if one has no room within `reach`.

    All lengths are in printer's points. Labels in crowds choose first.
    """
    taken = np.hstack([points - _POINT, points + _POINT])
    crowding = (np.linalg.norm(points[:, None] - points, axis=-1) < 40).sum(-1)
    distances = [distance for distance in _DISTANCES if distance <= reach]
    direction = np.tile(np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], -1), (len(distances), 1))
    offset = direction * np.repeat(distances, len(_ANGLES))[:, None]
    boxes: dict[int, Box] = {}
    for index in np.argsort(-crowding, kind="stable"):
        half = sizes[index] / 2
        centres = points[index] + offset + np.clip(2 * direction, -1, 1) * half
        options = np.hstack([centres - half, centres + half])
        inside = (options[:, :2] >= frame[:2]).all(-1) & (options[:, 2:] <= frame[2:]).all(-1)
        clashes = (options[:, None, :2] < taken[:, 2:]) & (options[:, None, 2:] > taken[:, :2])
        free = np.flatnonzero(inside & ~clashes.all(-1).any(-1))
        if not len(free):
            return None
        # A label beside another point too would leave the reader to guess whose it is.
        gaps = np.linalg.norm(
            np.clip(points, options[free, None, :2], options[free, None, 2:]) - points, axis=-1
        )
        others = np.linalg.norm(points - points[index], axis=-1) > _CLEAR
        is_clear = (gaps[:, others] > gaps[:, [index]] + _CLEAR).all(-1)
        chosen = options[free[np.argmax(is_clear & (gaps[:, index] < _NEAR))]]
        boxes[index] = tuple(chosen)
        taken = np.vstack([taken, chosen])
    return [boxes[index] for index in range(len(points))]
