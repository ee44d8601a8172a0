"""Fills a template into one self-contained page."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dss_ordgdp.support.phrases import counted, money, percent
from dss_ordgdp.version import __version__

_REPORT = "dss_ordgdp.report"  # the package that holds the assets


def render_page(template: str, **context: object) -> bytes:
    environment = Environment(
        loader=PackageLoader(_REPORT, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(counted=counted, money=money, percent=percent)
    page = environment.get_template(template).render(asset=_asset, version=__version__, **context)
    return page.encode("utf-8", errors="replace")


def _asset(name: str) -> Markup:
    """A style sheet or script of ours, as it is."""
    return Markup(files(_REPORT).joinpath("assets").joinpath(name).read_text(encoding="utf-8"))
