"""Fixed data, and what a test or a study makes of them: once when it is stored, and ever after."""

import contextlib
import io
import json
import re
from pathlib import Path

import numpy as np

from seqlib_tools.cli import main

# Scrambled, with a standard deviation of about 0.7. No generator's stream is relied on.
WAVE = np.sin(np.arange(1.0, 301) ** 2)


def run_on_wave(test, mean, spread, size, **options):
    samples = [mean + spread * WAVE[:size], spread * WAVE[::-1][:size]]
    return test.run(*samples[: test.sampled_groups.count], **options)


def results(test):
    """From no effect to a huge one, at three spreads."""
    return [
        run_on_wave(test, mean, spread, size)
        for mean in (-2, 0.2, 1, 1.6, 2.5, 12)
        for spread in (0.4, 2, 7)
        for size in (9, 300)
    ]


def outcome(result):
    return [str(result.decision), np.ravel(result.n).tolist(), np.ravel(result.needed).tolist()]


def decisions(test):
    """For a t-test, also when its study is closed early."""
    found = results(test)
    if hasattr(test, "protocol"):
        size = test.sizes[0][-1] + 2
        found += [run_on_wave(test, mean, 2, size, final=True) for mean in (0.2, 1.6, 2.5, 12)]
    return " ".join(str(outcome(each)) for each in found)


def close_calls(test):
    """Means in small steps, so that a moved boundary shows; and spreads that reach any cap."""
    found = [
        run_on_wave(test, mean, spread, 300)
        for spread in (1.5, 3, 8, 30)
        for mean in np.linspace(-0.93, 4.1, 30)
    ]
    return " ".join(f"{each.decision[0]}{np.sum(each.n)}" for each in found)


def shown(result):
    """What a result's public attributes give, as plain numbers."""
    numbers = [result.statistic, result.estimate, result.pvalue, *result.interval(), result.unused]
    known = [each for each in numbers if each is not None]
    return np.hstack([*known, len(result.looks), result.looks.n.sum()]).tolist()


def said(*words):
    """What the command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main([str(word) for word in words]) == 0
    return text.getvalue()


def verdict(text):
    """The decision and the sizes, without the words about them."""
    found = re.search(r"^(Reject|Accept|Continue).*? after (\d+( and \d+)?)", text, re.M)
    return [found[1], found[2]]


def run_own_paper(folder):
    """Run the notebook of a made-up paper in its folder. It writes under SEQLIB_OUTPUT."""
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for cell in json.loads(Path("mine.ipynb").read_bytes())["cells"]:
            exec("".join(cell["source"]), namespace)
    return namespace["chapter"]
