"""Data to try."""

from importlib.resources import files
from typing import Literal, get_args

import polars as pl

from wsa_core._errors import require_choice

Example = Literal["gasoline", "co2", "simulated_shops"]


def load_example(name: Example) -> pl.DataFrame:
    """Return a frame of weekly example data, with the columns series, date and value.

    Parameters
    ----------
    name
        "gasoline": US finished motor gasoline supplied, in millions of barrels a day, 1991 to
        2017. From the US Energy Information Administration (public domain), by way of the R
        package fpp2.

        "co2": carbon dioxide in the air at Mauna Loa, in parts per million, 1958 to 2001, with 59
        weeks missing. Measured by C. D. Keeling and T. P. Whorf of the Scripps Institution of
        Oceanography (public domain), by way of statsmodels.

        "simulated_shops": made-up sales of six shops, 2014 to 2024, with US holidays and a crisis
        in 2020. No real shop is behind them. A further column, `true_adjusted`, gives the sales
        without their seasonal and holiday effects.

    Examples
    --------
    >>> load_example("gasoline").shape
    (1355, 3)
    """
    require_choice("The example's name", name, get_args(Example))
    if name == "simulated_shops":
        from wsa_core._examples.shops import simulated_shops

        return simulated_shops()
    table = pl.read_csv((files(__name__) / f"{name}.csv").read_bytes(), try_parse_dates=True)
    return table.select(series=pl.lit(name), date="date", value=name)
