"""Step 9: refuse totals, means and the like, with advice that leaves out all of them."""

from collections import defaultdict

from .account import Account, FileFault, lines_text
from .arithmetic import Entry, summaries_in
from .marks import Mark, marks
from .table import Reading


def check_summaries(reading: Reading, account: Account) -> None:
    if not reading.rows:
        return
    marked = marks(reading, account)
    columns = [
        [Entry(i, x, marked[i]) for i, x in enumerate(values.tolist()) if abs(x) < 1e100]
        for values in reading.values
    ]
    by_column = summaries_in(columns)
    # They may also stand above the data, where the marks say nothing of them.
    if not any(by_column) and len(marked) > 4:
        unmarked = [Mark(own=min(mark.own, 1)) for mark in marked]
        by_column = summaries_in(
            [[Entry(i, x, unmarked[i]) for i, x, _ in c[::-1]] for c in columns]
        )
    places = {i for each in by_column for i in each}
    if reading.columns.group is not None:
        labels = reading.texts(reading.columns.group)
        groups = defaultdict(list)
        for entry in columns[0]:
            groups[labels[entry.place]].append(entry)
        places.update(*summaries_in([each for label, each in groups.items() if label]))
    if not places:
        return
    lines = sorted(reading.rows[i].line for i in places)
    fault = "{where}: this may be no observation but a summary, by its label, value or formula; "
    first = min(places)
    below = {i for entries in columns for i, *_ in entries if i >= first}
    if _is_beside_observations(places, columns, by_column):
        fault += "delete it, since other columns have observations there, or give {keep} to use it."
    elif below <= places:
        fault += "give {footer=first} to end the data before it, or {keep} to use it as data."
    else:
        fault += "give {skip} to leave it out, or {keep} to use it as data."
    skip, keep = (account.options.also(name, lines) for name in ("skip", "keep"))
    raise FileFault(fault, where=lines_text(lines), first=lines[0], skip=skip, keep=keep)


def _is_beside_observations(
    places: set[int], columns: list[list[Entry]], own: list[set[int]]
) -> bool:
    """A short column's summary may stand beside the observations of a longer one."""
    end = min((entries[-1].place for entries in columns if entries), default=0)
    return len(columns) > 1 and any(
        i in places and i not in found and mark.own <= 1 and (not found or entries[-1].place > end)
        for entries, found in zip(columns, own, strict=True)
        for i, _, mark in entries
    )
