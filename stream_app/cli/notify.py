"""`dloc notify`"""

from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import FINDINGS, print_table
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.notify.config import AlertsConfig


def notify(
    webhook: Annotated[
        str | None, typer.Option(metavar="URL", help="Send to this address, as the receiver called webhook.")
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Send each receiver a test alert, with no broker.")] = False,
    only: Annotated[
        list[str] | None, typer.Option("--receiver", metavar="NAME", help="Test only this one. May be repeated.")
    ] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Deliver alerts to the receivers in the settings file."""
    import asyncio

    from stream_app.cli.running import run_until_stopped, start_logging
    from stream_app.notify.receivers import recipients_of, try_recipients
    from stream_app.notify.service import Notifier
    from stream_app.settings import Settings

    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    config = _config(webhook)
    if only and not test:
        raise DlocError("--receiver goes with --test. To choose who gets which alerts, write rules.")
    if unknown := [name for name in only or () if name not in config.receivers]:
        raise DlocError(f"There is no receiver called {unknown[0]}. Use one of {', '.join(config.receivers)}.")
    recipients = [recipient for recipient in recipients_of(config) if not only or recipient.name in only]
    if not test:
        start_logging(settings)
        run_until_stopped(Notifier(settings, config, recipients).run())
        return
    failures = asyncio.run(try_recipients(recipients, settings.now()))
    results = [[name, f"not delivered: {why}" if why else "delivered"] for name, why in failures.items()]
    print_table(["Receiver", "Test alert"], results)
    if any(failures.values()):
        raise typer.Exit(FINDINGS)


def _config(webhook: str | None) -> "AlertsConfig":
    from pydantic import SecretStr

    from stream_app.notify.config import AlertsConfig, ReceiverConfig
    from stream_app.settings import section

    config = section("alerts", AlertsConfig)
    if webhook is not None:
        receivers = config.receivers | {"webhook": ReceiverConfig(webhook=SecretStr(webhook))}
        config = config.model_copy(update={"receivers": receivers})
    if not config.receivers:
        raise DlocError(
            "There is nobody to deliver to. Give --webhook URL, "
            "or add [alerts.receivers.NAME] to the settings file that DLOC_CONFIG names."
        )
    return config
