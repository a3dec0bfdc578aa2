"""Templates to text. Everything put into a template is escaped, so users' text never becomes markup."""

from decimal import Decimal
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from reporting.terminal.screen import figure, money, percent


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def signed(value: float | Decimal | None, places: int = 0) -> str:
    if value is None:
        return "-"
    return f"{value:+,.{places}f}" if round(value, places) else figure(0.0, places)


def units(count: float | Decimal) -> str:
    return f"{count:,.2f}".removesuffix(".00")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentence(text: str) -> str:
    """Our own names and labels, fit to start a line."""
    return text[:1].upper() + text[1:].replace("_", " ")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("reporting.html"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: "-" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for spelling in (figure, money, percent, signed, units, counted, sentence):
        environment.filters[spelling.__name__] = spelling
    return environment
