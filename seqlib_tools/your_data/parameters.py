"""The parameters of the notebook on users' data, which need rules of their own.

Each table is by the notebook's name. A notebook that is not listed has no such parameter.
"""

from typing import Any

# They may be left at None, for a saved design to fill in, or else their default.
OPTIONAL = {
    "your_data": {
        *("mu0", "mu1", "alpha", "sigma", "groups", "two_sided"),
        *("batch", "noise", "procedure", "cost"),
    }
}
# They name a file. The command takes its name from the folder where it was typed.
PATHS = {"your_data": {"file", "design"}}
# They name something, and so stay text: the column 2024.10 is not 2024.1.
NAMES = {
    "your_data": {
        *("column", "minus_column", "by", "first_group"),
        *("sheet", "encoding", "missing", "sep"),
    }
}


def is_a_name(notebook: str, name: str, value: Any) -> bool:
    if name not in NAMES.get(notebook, ()) or not isinstance(value, str):
        return False
    return name != "missing" or not value.strip().startswith(("[", "(", "range("))


def as_a_name(name: str, text: str) -> str | None:
    # A group, a column or a sheet may well be called "none".
    if text.lower() == "none" and name in ("by", "encoding", "sep"):
        return None
    if text.lower() in ("tab", "\\t") and name == "sep":
        return "\t"
    is_quoted = len(text) > 1 and text[0] == text[-1] in "'\""
    return text[1:-1] if is_quoted else text
