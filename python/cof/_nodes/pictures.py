# SPDX-License-Identifier: GPL-3.0-or-later
"""The demonstration's traffic: two pictures, which are sent over and over."""

import functools
from collections import deque

import numpy as np

from .traffic import EndlessFeed, StreamTraffic

HEIGHT, WIDTH = 300, 400
_COLOURS = 3
PICTURE_BYTES = HEIGHT * WIDTH * _COLOURS


def _sunset(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    picture = np.stack([255 - 40 * y, 90 + 140 * y, 120 - 60 * y], -1)
    picture[np.hypot(x - 0.85, y - 0.45) < 0.17] = 255, 245, 190
    for base, waves, colour in (0.62, 7, (150, 70, 110)), (0.78, 5, (70, 40, 90)):
        picture[y > base + 0.09 * np.sin(waves * x + waves) + 0.02 * np.sin(23 * x)] = colour
    return picture


def _sailing_boat(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    picture = np.stack([110 + 120 * y, 180 + 70 * y, 255 + 0 * y], -1)
    picture[(y > 0.12) & (y < 0.64) & (x > 0.68) & (x < 0.68 + 0.6 * (y - 0.12))] = 255
    picture[(y > 0.22) & (y < 0.64) & (x < 0.66) & (x > 0.66 - 0.6 * (y - 0.22))] = 225, 60, 50
    picture[(y > 0.66) & (np.abs(x - 0.69) < 0.36 - 0.8 * (y - 0.66))] = 110, 70, 40
    picture[y > 0.77 + 0.015 * np.sin(40 * x)] = 20, 90, 160
    return picture


@functools.cache
def picture_of(user: int) -> bytes:
    """Rows of red, green and blue bytes."""
    y, x = np.mgrid[:HEIGHT, :WIDTH] / HEIGHT
    return (_sunset, _sailing_boat)[user](x, y).clip(0, 255).astype(np.uint8).tobytes()


class _PictureFeed(EndlessFeed):
    def __init__(self, user: int) -> None:
        self._picture = np.frombuffer(picture_of(user), np.uint8)

    def read(self, offset: int, count: int) -> bytes:
        return self._picture[np.arange(offset, offset + count) % PICTURE_BYTES].tobytes()


class PictureTraffic(StreamTraffic):
    """``arrived`` gathers the other end's bytes, each stretch with its place in the stream."""

    def __init__(self, user: int) -> None:
        self.feed = _PictureFeed(user)
        self.arrived: deque[tuple[int, bytes]] = deque(maxlen=1024)

    def _take_stretch(self, start: int, data: bytes) -> None:
        self.arrived.append((start, data))
