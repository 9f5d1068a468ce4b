"""A result's verdict, in parts from which a sentence, a heading or a title is put together."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core import Decision, Rule
from .wording import Count, null_hypothesis, observations_text, shown_by_accepting


class Verdict(NamedTuple):
    """What was decided and when; what an acceptance means; and what to take if it continues."""

    outcome: str
    meaning: str = ""
    to_take: str = ""

    @property
    def heading(self) -> str:
        return f"{self.outcome}: {self.meaning}" if self.meaning else self.outcome

    @property
    def instruction(self) -> str:
        return f"Take {self.to_take}." if self.to_take else "Stop sampling."

    @property
    def sentence(self) -> str:
        return f"{self.heading}; take {self.to_take}." if self.to_take else f"{self.heading}."


def verdict_of(
    test: Rule,
    decision: Decision,
    n: Count,
    needed: Count,
    noun: str = "observation",
    names: Sequence[str] = (),
) -> Verdict:
    """The `noun` is what is counted, and `names` are those of two groups that have any."""
    after = f"after {observations_text(n, noun)}"
    if decision == Decision.ACCEPT:
        return Verdict(f"Accept H0 {after}", meaning=shown_by_accepting(test))
    if decision == Decision.REJECT:
        return Verdict(f"Reject {null_hypothesis(test)} {after}")
    named = [f"group {name!r}" for name in names]
    if not isinstance(needed, tuple):
        more = f"{needed:,} more"
    elif needed[0] == needed[1]:
        more = f"{needed[0]:,} more of each"
    elif 0 in needed:
        source = (named or ["the first group", "the second group"])[needed.index(max(needed))]
        more = f"{max(needed):,} more from {source}"
    else:
        first, second = named or ["the first group", "the second"]
        more = f"{needed[0]:,} more from {first} and {needed[1]:,} from {second}"
    to_take = f"{more}, then run the test again on them all"
    return Verdict(f"Continue: no decision {after}", to_take=to_take)
