"""The commands and their options. Their work is imported late, so that `--help` is quick."""

from enum import Enum
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from .. import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


class Format(str, Enum):
    table = "table"
    csv = "csv"
    json = "json"


class Weights(str, Enum):
    equal = "equal"
    spread = "spread"


class _WithParameterFlags(TyperCommand):
    """Reads `--jump-mean -0.1` as `--param jump_mean=-0.1`, for the built-in models' names."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        declared = {n for each in self.get_params(ctx) for n in (*each.opts, *each.secondary_opts)}
        words, result = iter(args), []
        for word in words:
            flag, equals, value = word.partition("=")
            if word == "--":
                result += [word, *words]
            elif flag.startswith("--") and flag not in declared and (name := _parameter(flag)):
                result += ["--param", f"{name}={value if equals else next(words, '')}"]
            else:
                result.append(word)
        return super().parse_args(ctx, result)


def _parameter(flag: str) -> str | None:
    from .models import built_in_parameter

    return built_in_parameter(flag[2:].replace("-", "_"))


def _option(metavar: str, text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **settings)


Text = str | None
Texts = list[str] | None
Number = float | None
Imports = Annotated[
    Texts, _option("FILE.py", "Run this file or module, to define custom models.", "--import")
]
Rate = Annotated[Number, _option("RATE", "Continuous interest rate, such as 0.04.")]
Dividend = Annotated[Number, _option("RATE", "Continuous dividend yield.")]
Date = Annotated[Text, _option("DAY", "The valuation date, such as 2026-03-13.")]
Expiry = Annotated[Text, _option("DAY", "The one expiry of a file that gives none.")]
Columns = Annotated[
    Texts, _option("MEANING=HEADER", "Name a column, as in strike=K. Repeatable.", "--columns")
]
MaturityUnit = Annotated[Text, _option("years|months|days", "Of a column of times to expiry.")]
DateOrder = Annotated[Text, _option("dmy|mdy|ymd", "How to read dates such as 01/02/26.")]
Decimal = Annotated[Text, _option(".|,", "The file's decimal mark.")]
Encoding = Annotated[Text, _option("NAME", "The file's encoding, such as cp1252.")]
Sheet = Annotated[Text, _option("NAME", "A workbook's sheet, by name or number from 1.")]


def _run(command: str, options: dict[str, Any]) -> None:
    from .terminal import session

    with session() as terminal:
        import_module(f".{command}", __package__).run(SimpleNamespace(**options), terminal)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fourierpricer {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Price options from characteristic functions, and fit models to option chains."""


@app.command(cls=_WithParameterFlags, no_args_is_help=True, short_help="Prices, vols and Greeks.")
def price(
    model: Annotated[
        str,
        _option("MODEL", "A name such as heston or heston+kou, or a saved file.", "--model", "-m"),
    ],
    contracts: Annotated[
        Path | None,
        typer.Argument(metavar="CONTRACTS", help="A file with one option a row, or else a grid."),
    ] = None,
    params: Annotated[
        Texts,
        _option(
            "NAME=VALUE,...",
            "The model's parameters. Repeatable; --v0 0.03 and the like also serve.",
            "--param",
            "-p",
        ),
    ] = None,
    imports: Imports = None,
    spot: Annotated[Number, _option("PRICE", "Default: the market saved with a fit.")] = None,
    rate: Rate = None,
    dividend: Dividend = None,
    strikes: Annotated[Text, _option("LIST", "As 90,100,110 or FIRST:LAST:STEP.")] = None,
    maturities: Annotated[
        Text, _option("LIST", "Years, tenors or dates: 0.5,3M,2026-12-18")
    ] = None,
    kind: Annotated[Text, _option("call|put|both", "Default: the file's, or call.")] = None,
    payoff: Annotated[
        str,
        _option(
            "NAME",
            "vanilla, cash-or-nothing, asset-or-nothing, covered-call, self-quanto-call or "
            "power-call:POWER.",
        ),
    ] = "vanilla",
    greeks: Annotated[bool, typer.Option("--greeks", help="Add the Greeks.")] = False,
    vols: Annotated[bool, typer.Option(help="Show the implied vols of vanillas.")] = True,
    method: Annotated[str, _option("NAME", "The pricing method, such as cos or sinc.")] = "auto",
    tol: Annotated[float, _option("NUMBER", "The accuracy, from 1e-3 to 1e-13.")] = 1e-10,
    output: Annotated[
        Text, _option("FILE", "Write a .csv or .json file.", "--output", "-o")
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="Default: by --output, or table."),
    ] = None,
    date: Date = None,
    expiry: Expiry = None,
    columns: Columns = None,
    maturity_unit: MaturityUnit = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Prices, implied vols and Greeks, on a grid or for a file of contracts.

    \b
    fourierpricer price -m heston -p v0=0.03,kappa=2,theta=0.05,sigma=0.9,rho=-0.75 \\
        --spot 100 --rate 0.03 --strikes 80:120:10 --maturities 1M,1Y --greeks
    fourierpricer price book.csv --model fit.json --output prices.csv
    """
    _run("price", locals())


@app.command(cls=_WithParameterFlags, no_args_is_help=True)
def calibrate(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Option chains or vol grids: CSV, xlsx or Parquet."),
    ],
    models: Annotated[
        list[str],
        _option(
            "MODEL",
            "A name such as heston or heston+kou, or a saved file to start from. Repeat it or use "
            "commas to compare models.",
            "--model",
            "-m",
        ),
    ],
    output: Annotated[
        Text,
        _option(
            "FILE",
            "Save the model as JSON. Several fits get names such as fit-bates.json; a name ending "
            "in / is a folder for them.",
            "--output",
            "-o",
        ),
    ] = None,
    plot: Annotated[Text, _option("FILE", "Draw each fit, as .png, .pdf or .svg.")] = None,
    residuals: Annotated[
        Text, _option("FILE", "Write every quote's error, or why it was left out: .csv or .json.")
    ] = None,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="Of the printed report.")
    ] = Format.table,
    spot: Annotated[Number, _option("PRICE", "The spot, for a file that gives none.")] = None,
    rate: Rate = None,
    dividend: Dividend = None,
    date: Date = None,
    underlying: Annotated[Text, _option("NAME", "Which one to fit, in a file of several.")] = None,
    params: Annotated[
        Texts, _option("NAME=VALUE,...", "Values to start from.", "--param", "-p")
    ] = None,
    fix: Annotated[Texts, _option("NAME[=VALUE],...", "Parameters to hold.")] = None,
    bounds: Annotated[
        Texts, _option("NAME=LOW:HIGH,...", "Limits; an empty end keeps its default.")
    ] = None,
    feller: Annotated[
        bool, typer.Option("--feller", help="Keep 2 kappa theta >= sigma^2.")
    ] = False,
    weights: Annotated[
        Weights | None,
        typer.Option(help="Count vol errors equally, or in half spreads. Default: spread, if any."),
    ] = None,
    loss: Annotated[
        str, _option("NAME", "linear, or the robust soft_l1, huber, cauchy or arctan.")
    ] = "linear",
    starts: Annotated[int, _option("N", "Keep the best of N searches.", min=1, max=10_000)] = 1,
    seed: Annotated[int, _option("N", "For those searches' starts.", min=0, max=2**32 - 1)] = 0,
    max_evaluations: Annotated[
        int, _option("N", "The work limit of a search.", min=1, max=10**6)
    ] = 300,
    tol: Annotated[Number, _option("NUMBER", "The pricing accuracy.")] = None,
    imports: Imports = None,
    workers: Annotated[
        int | None, _option("N", "Local processes. Default: one a core, for long work.", min=1)
    ] = None,
    scheduler: Annotated[
        Text, _option("ADDRESS", "Fit on the Dask cluster at this address.")
    ] = None,
    columns: Columns = None,
    expiry: Expiry = None,
    kind: Annotated[
        Text, _option("call|put|otm", "Of prices in a file that gives no kinds.")
    ] = None,
    quoted_in: Annotated[Text, _option("prices|vols|coins", "What the quotes are.")] = None,
    vol_unit: Annotated[Text, _option("decimal|percent", "Of the file's vols.")] = None,
    rate_unit: Annotated[Text, _option("decimal|percent", "Of the file's rates.")] = None,
    maturity_unit: MaturityUnit = None,
    strike_unit: Annotated[
        Text, _option("absolute|spot|forward", "Strikes, or moneyness against which.")
    ] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Fit models to option chains, and show how well they fit.

    \b
    fourierpricer calibrate chain.csv --model heston --output fit.json --plot fit.png
    fourierpricer calibrate days/*.csv --model heston,bates --output fits/

    The options from --columns on are needed only where an error asks for them.
    """
    _run("calibrate", locals())


@app.command()
def models(imports: Imports = None) -> None:
    """List the models and their parameters."""
    _run("listing", locals())
