"""Tasks that misbehave. Workers import them by this module's name."""

import gc
import os
import time
from pathlib import Path


def add(shared, item):
    return shared + item


def die_once(marker, item):
    if item == 1 and not Path(marker).exists():
        Path(marker).touch()
        os._exit(9)
    return item


def die_or_hang(_, item):
    if item == "die":
        os._exit(9)
    if item == "hang":
        time.sleep(600)
    print("noise on standard output")
    return item


def count_calls(calls, _):
    calls.append(None)
    return len(calls)


def fail_with(_, number):
    raise OSError(number, os.strerror(number))


class Parcel:
    pass


def parcels(shared, item):
    return sum(isinstance(found, Parcel) for found in gc.get_objects())
