"""Finds a peer's fastest setting that is accurate enough, with the true prices as its guide."""

import math
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import peers
from .peers import Setting
from .workloads import Chain, Floats, Params


class Probe(NamedTuple):
    """One smile that a setting must get right."""

    chain: Chain
    params: Params
    truth: Floats


class Trial(NamedTuple):
    setting: Setting
    seconds: float
    error: float


def _try(setting: Setting, probes: list[Probe], accuracy: float, patience: float) -> Trial:
    """Stops at the first miss, and moves that probe to the front for the next setting."""
    spent = worst = 0.0
    for index, probe in enumerate(probes):
        price = setting.prepare(probe.chain)
        start = time.process_time()
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                prices = price(probe.params)
        except (ValueError, RuntimeError):  # Such as a strike beyond the grid.
            return Trial(setting, 0.0, math.inf)
        spent += time.process_time() - start
        worst = max(worst, peers.error(prices, probe.truth, probe.chain))
        if worst > accuracy:
            probes.insert(0, probes.pop(index))
            return Trial(setting, spent * len(probes) / (index + 1), worst)
        if spent > patience:
            return Trial(setting, math.inf, worst)
    return Trial(setting, spent, worst)


def _trials(library: str, name: str, probes: list[Probe], accuracy: float) -> Iterator[Trial]:
    """Climb each ladder until it is accurate, stops improving, or is clearly beaten."""
    best = {False: math.inf, True: math.inf}
    for ladder in peers.ladders(library, name):
        errors: list[float] = []
        for setting in ladder:
            patience = 1.3 * best[setting.interpolates]
            trial = _try(setting, probes, accuracy, patience)
            yield trial
            errors.append(trial.error)
            if trial.error <= accuracy:
                best[setting.interpolates] = min(best[setting.interpolates], trial.seconds)
            stalled = len(errors) > 2 and max(errors[-3:]) < 1.02 * min(errors[-3:])
            if trial.error <= accuracy or stalled or trial.seconds > patience:
                break


def finalists(library: str, name: str, probes: list[Probe], accuracy: float) -> list[Setting]:
    """The accurate settings worth timing in earnest; failing those, the nearest miss."""
    trials = sorted(_trials(library, name, probes, accuracy), key=lambda trial: trial.seconds)
    accurate = [trial for trial in trials if trial.error <= accuracy and trial.seconds < math.inf]
    if not accurate:
        least = min((trial.error for trial in trials), default=math.inf)
        return [trial.setting for trial in trials if trial.error <= 2.0 * least < math.inf][:1]
    close = [trial for trial in accurate if trial.seconds <= 1.3 * accurate[0].seconds][:2]
    # One that interpolates can win on many strikes after losing on a probe.
    gridded = [trial for trial in accurate if trial.setting.interpolates][:1]
    # So can a closed form, which takes all maturities in one call.
    exact = [trial for trial in accurate if trial.setting.label == peers.CLOSED_FORM]
    return list(dict.fromkeys(trial.setting for trial in close + gridded + exact))
