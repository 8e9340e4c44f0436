"""The command line: parse, call, print."""

import gc
import io
import os
import sys
from collections.abc import Sequence

import click

from rscale_py.commands.changing import copy, load, update
from rscale_py.commands.checking import check, entails
from rscale_py.commands.classifying import classify
from rscale_py.commands.explaining import explain, report
from rscale_py.commands.inspecting import rules, status
from rscale_py.commands.matchmaking import match
from rscale_py.commands.options import with_spark
from rscale_py.commands.querying import export, query, sql
from rscale_py.commands.serving import serve
from rscale_py.commands.streaming import stream
from rscale_py.commands.syncing import extract, sync
from rscale_py.commands.terminal import printing_warnings, say, use_utf8
from rscale_py.commands.watching import watch
from rscale_py.model.errors import InconsistentError, InputError, RscaleError

NO, BAD_INPUT, FAILURE = 1, 2, 3


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="rscale-py")
def rscale() -> None:
    """An OWL 2 RL reasoner that lives in a SQL database.

    STORE is a DuckDB file, a SQLite file such as plant.sqlite, a postgresql:// URL or spark:FOLDER;
    `load` creates it. The exit status is 0 for done or "yes", 1 for "no", 2 for bad input, and 3
    for any other failure.
    """


for command in (load, update, copy, query, sql, export, check, status, explain, report):
    rscale.add_command(with_spark(command))
for command in (rules, entails, classify, match, watch, stream, serve, extract, sync):
    rscale.add_command(command)


def run(arguments: Sequence[str] | None = None) -> int:
    use_utf8()
    try:
        with printing_warnings():
            exit_status = rscale.main(arguments, prog_name="rscale", standalone_mode=False)
        sys.stdout.flush()
        return int(exit_status or 0)
    except click.ClickException as error:
        error.show(text := io.StringIO())
        say(text.getvalue().rstrip())
        return BAD_INPUT
    except RscaleError as error:
        say(f"Error: {error}")
        if isinstance(error, InconsistentError):
            return NO
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    except (click.Abort, KeyboardInterrupt):
        say("Interrupted. A change that was under way is either complete or rolled back.")
    except (BrokenPipeError, SystemExit):  # on a closed pipe click exits with 1, which means "no"
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("RSCALE_TRACEBACK"):
            raise
        say(f"Error: {type(error).__name__}: {error}. Set RSCALE_TRACEBACK=1 to see where.")
    return FAILURE


def main() -> None:
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        # In such a locale, only Python's UTF-8 mode reads arguments and file names as text.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    # Garbage collection during imports and at exit would take a tenth of a small job's time.
    gc.set_threshold(100_000)
    exit_status = run()
    gc.freeze()
    sys.exit(exit_status)
