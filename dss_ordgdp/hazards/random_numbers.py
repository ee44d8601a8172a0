"""Random numbers that are a pure function of a storm's key and a line's name.

A generator with state would tie each draw to the order and number of lines and storms, and to numpy's
version. Stored plans name their storms by seed, so these functions must never change.
"""

import hashlib
from collections.abc import Iterable

import numpy as np


def keys_of(texts: Iterable[str]) -> np.ndarray:
    """A 64-bit key for each text."""
    digests = b"".join(hashlib.blake2b(text.encode("utf-8"), digest_size=8).digest() for text in texts)
    return np.frombuffer(digests, dtype="<u8").astype(np.uint64)


def uniforms(row_keys: np.ndarray, column_keys: np.ndarray) -> np.ndarray:
    """One number strictly between 0 and 1 for each pair of keys, by the SplitMix64 mixing function."""
    bits = row_keys[:, None] + column_keys[None, :]
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    bits >>= np.uint64(12)
    return (bits.view(np.int64) + 0.5) * 2.0**-52
