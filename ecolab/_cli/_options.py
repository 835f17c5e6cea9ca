"""The command's options."""

import argparse
import math
import shlex
from typing import Any, NoReturn

import ecolab
from ecolab._arguments import Default

GROWTH_MODELS = ["exponential", "logistic", "theta_logistic", "allee"]
# Beside two noises, a census seldom determines a fourth parameter, and the search takes minutes.
NOISY_MODELS = ["exponential", "logistic", "gompertz"]
OTHER_MODELS = ["gompertz", "ricker", "beverton_holt"]
WHOLE_SCALES = ["poisson", "negative_binomial"]
PAIR_MODELS = ["lotka_volterra", "competition", "predator_prey"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ecolab: {' '.join(message.splitlines())}. See `{self.prog} --help`.\n")


def parser() -> argparse.ArgumentParser:
    """Describe the command. The options for reading bear the names of `read_census`'s arguments."""
    command = _Parser(prog="ecolab", description="Fit population models to a census.")
    command.add_argument("--version", action="version", version=f"ecolab {ecolab.__version__}")
    purpose = "Rank growth models on a file of counts, and estimate the risk of extinction."
    fit = command.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "fit",
        help=purpose,
        description=purpose,
        usage="%(prog)s FILE [options]",
        epilog="Options marked * may be given more than once.",
    )
    fit.add_argument("file", metavar="FILE", help="text, .xlsx, .xls or .ods; - for standard input")

    add = fit.add_argument_group("analysis").add_argument
    many: dict[str, Any] = {"action": "append", "metavar": "NAME"}
    add("--column", dest="columns", **many, help="* a column or series (default: each in turn)")
    add("--time", **many, help="* the time column, or each of its parts")
    add(
        "--model",
        **many,
        choices=GROWTH_MODELS + OTHER_MODELS + PAIR_MODELS,
        help=f"* {', '.join(GROWTH_MODELS)} (the default), {', '.join(OTHER_MODELS)}; with process "
        f"noise or a scale for small counts the default is {', '.join(NOISY_MODELS)}; for two "
        f"columns with any prey first, {', '.join(PAIR_MODELS)}",
    )
    add(
        "--scale",
        choices=["linear", "log", *WHOLE_SCALES],
        metavar="SCALE",
        default=Default("linear"),
        help="linear; log if a count's error is a percentage; poisson for small counts with zeros, "
        "or negative_binomial if they are scattered (default: linear, or log with process noise)",
    )
    add(
        "--noise",
        choices=["observation", "process", "both"],
        default="observation",
        help="put the scatter down to counting error, to good and bad years, or to both, which "
        "gives more honest intervals and a risk from the best model (default: observation)",
    )
    add(
        "--counting-error",
        type=_positive,
        metavar="SD",
        help="with --noise both, the known error of a count, such as 0.05 for 5%%",
    )
    add(
        "--threshold",
        type=_positive,
        metavar="SIZE",
        help="the size that counts as extinct (default: a tenth of the last count, and at least 1 "
        "for whole counts)",
    )
    add(
        "--horizon",
        type=_positive,
        metavar="TIME",
        help="how far past the last count to look (default: about the length of the census)",
    )
    add("--seed", type=int, default=1, metavar="N", help="for the fits' search (default: 1)")

    add = fit.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--report", metavar="OUT.html", help="also write one self-contained page, with plots")

    add = fit.add_argument_group("reading", "Seldom needed: an error says which.").add_argument
    add("--by", **many, help="* the column that names each row's series")
    add(
        "--where",
        action="append",
        type=_condition,
        metavar="NAME=VALUE",
        help="* read only the rows with this value",
    )
    add(
        "--repeats",
        choices=["mean", "sum", "max", "keep", "count"],
        help="for several counts at one time; count if each row is one animal",
    )
    add("--negative", choices=["zero", "gap"], help="what to make of values below zero")
    add("--missing", action="append", metavar="TEXT", help="* another spelling of a gap")
    add("--skip", action="append", type=int, default=[], metavar="ROW", help="* a row to leave out")
    add("--header", type=int, metavar="ROW", help="the row of names, or 0 for none")
    add("--layout", choices=["down", "across"], help="which way the times run")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--dates", metavar="FORM", help="dmy, mdy, ymd, serial, numbers or a strptime format")
    add("--separator", type=_separator, metavar="CHAR", help=r"between cells; \t for a tab")
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--encoding", metavar="NAME", help="a text file's encoding, such as cp1250")
    return command


def spelled(argument: str, value: object) -> str:
    """Write an argument of `read_census` as it would be typed in a shell."""
    flag = "--column" if argument == "columns" else f"--{argument}"
    texts = map(str, value if isinstance(value, list) else [value])
    # Without the equals sign, a value such as -1,5 would be taken for an option.
    return " ".join(flag + ("=" if t.startswith("-") else " ") + shlex.quote(t) for t in texts)


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must have the form NAME=VALUE, not {text!r}")
    return name, value


def _separator(text: str) -> str:
    return "\t" if text == r"\t" else text
