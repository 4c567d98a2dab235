"""Run one target in this process."""

import faulthandler
import logging
import random
import traceback
from typing import NamedTuple

import gtcore
from fuzz.mutations import Inflaters
from fuzz.targets import every_target


class Outcome(NamedTuple):
    refused: int
    findings: dict  # the first input's number and traceback, for each line that raised


def run_target(name, numbers, seed=0, starting=lambda number: None):
    """An input depends only on the target, the seed and its number."""
    refused, findings = 0, {}
    logging.disable()
    try:
        with Inflaters().installed() as inflaters:
            run = every_target()[name](inflaters)
            for number in numbers:
                starting(number)
                inflaters.victim, inflaters.pick = None, random.Random(seed << 40 | number)
                try:
                    run(inflaters.pick)
                except gtcore.GtbenchError:
                    refused += 1
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1][:2]
                    findings.setdefault(place, f"input {number}: {traceback.format_exc()}")
    finally:
        logging.disable(logging.NOTSET)
    return Outcome(refused, findings)


def watched(progress):
    """A `starting` that records the number for the parent, and ends a process that hangs."""

    def starting(number):
        progress[:] = number.to_bytes(8, "little")
        if number % 256 == 0:
            faulthandler.dump_traceback_later(120, exit=True)

    return starting
