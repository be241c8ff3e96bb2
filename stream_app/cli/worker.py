"""`dloc worker`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli import options


def worker(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the reports into this folder.")] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Settle the input topics as events arrive. Start more workers to share the work."""
    # Faust reads these as it is imported, and only dloc's own variables may count.
    for name in [name for name in os.environ if name.startswith(("FAUST_", "F_"))]:
        del os.environ[name]

    from stream_app.cli.running import start_logging
    from stream_app.settings import Settings
    from stream_app.worker.process import run_worker

    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    start_logging(settings)
    run_worker(settings, out)
