"""Historical measurements for the worked examples. The figures come from the Rdatasets archive."""

from pathlib import Path

import pandas as pd

from ..core import arguments

FOLDER = Path(__file__).parent


def load_dataset(name: str) -> pd.DataFrame:
    """A bundled data set, with its rows in the order of the source.

    "cavendish"
        Henry Cavendish's 29 determinations (1798) of the earth's `density`, relative to water. He
        fitted a stiffer wire after the sixth. From R's HistData.
    "cushny_peebles"
        Mean hours of sleep of 11 patients with no drug (`control`) and with each of three, from
        A. R. Cushny and A. R. Peebles (1905). The last has no control. From R's HistData.
    "gravity"
        Eight `series` of pendulum measurements by the National Bureau of Standards (1934–35);
        `g` is in thousandths of a cm/s² above 980. From R's boot.
    "michelson"
        Albert Michelson's 100 measurements (1879) of the `speed` of light, in km/s above 299,000,
        in five series (`experiment`). They are autocorrelated. From R's datasets.
    "michelson_sheet"
        His first and fourth `series` as a study's sheet, a `run` of each in turn, for the tutorial.

    Parameters
    ----------
    name
        One of those above.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> from seqlib import load_dataset
    >>> len(load_dataset("cavendish"))
    29
    """
    names = tuple(sorted(path.stem for path in FOLDER.glob("*.csv")))
    return pd.read_csv(FOLDER / f"{arguments.choice('name', name, names)}.csv")
