"""How numbers look on screen."""

from __future__ import annotations

import math

from pcfg_tui.answers.numbers import OutOfRange
from pcfg_tui.widgets.lines import Span

_EIGHTHS = " ▏▎▍▌▋▊▉"


def scientific(log_value: float, digits: int = 4) -> str:
    """The number with this natural logarithm, however far below the floats it is."""
    if math.isinf(log_value):
        return "0" if log_value < 0 else "∞"
    if -2.3026 < log_value < 6.9:
        return f"{math.exp(log_value):.{digits}g}"
    exponent = math.floor(log_value / math.log(10))
    mantissa = round(math.exp(log_value - exponent * math.log(10)), digits - 1)
    if mantissa >= 10:
        mantissa, exponent = mantissa / 10, exponent + 1
    return f"{mantissa:.{digits - 1}f}e{exponent}"


def within(log_value: float, room: int) -> str:
    """With up to five digits, and as a textbook prints it if there is room: 0.0015876."""
    if -9.21 < log_value < 6.9 and len(text := f"{math.exp(log_value):.5g}") <= room:
        return text
    fuller = (scientific(log_value, digits) for digits in (4, 3))
    return next((text for text in fuller if len(text) <= room), scientific(log_value, 2))


def shortest(figure: str) -> str:
    """A written number, rounded to one digit if it is tiny: 2e-5 for 1.6e-5."""
    mantissa, _, exponent = figure.partition("e")
    if not exponent and not figure.startswith("0.0"):
        return figure
    digit, _, power = f"{float(mantissa):.0e}".partition("e")
    return f"{digit}e{int(power) + int(exponent or 0)}"


def probability(value: float, digits: int = 3) -> str:
    """Like .825. Only what is certain, but for rounding, shows as 1.0."""
    if isinstance(value, OutOfRange):
        return scientific(value.log, digits - 1)
    if value <= 0:
        return "0"
    if value >= 1 - 1e-11:
        return "1.0" if value <= 1 + 1e-11 else f"{value:.{digits}g}"
    if value < 0.01:
        return scientific(math.log(value), digits - 1)
    text = f"{value:.{digits}f}"
    return "≈1" if text.startswith("1") else text[1:]


def brief(value: float) -> str:
    """A probability in three cells."""
    return "≈0" if 0 < value < 0.01 else probability(value, 2)


def number(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return "∞" if value == math.inf else f"{value:,.0f}" if 1e4 <= value < 1e7 else f"{value:.4g}"


def change(value: float) -> Span:
    if abs(value) < 0.005:
        return "", ""
    size = f"{abs(value):.2f}".removeprefix("0")[:3]
    return (f"▲{size}", "up") if value > 0 else (f"▼{size}", "down")


def bar(share: float, width: int) -> str:
    full, eighths = divmod(round(min(max(share, 0.0), 1.0) * width * 8), 8)
    return ("█" * full + _EIGHTHS[eighths].strip()).ljust(width)
