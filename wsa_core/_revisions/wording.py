"""Figures as a message gives them."""

import math


def figure(value: float, signed: bool = False) -> str:
    """Write four significant digits or all whole ones, with no exponent at any ordinary size."""
    sign = "+" if signed else ""
    if not 1e-6 <= abs(value) < 1e18:
        return f"{value:{sign}.4g}"
    decimals = max(3 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:{sign},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def multiple(ratio: float) -> str:
    """Word a positive ratio to stand before what it is a ratio of: "12 times", "35% below"."""
    if 0.2 < ratio < 2:
        return f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    rounded = figure(float(f"{max(ratio, 1 / ratio):.2g}"))
    return f"{rounded} times" if ratio > 1 else f"1/{rounded} of"
