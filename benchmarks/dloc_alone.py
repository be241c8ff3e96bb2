"""`dloc`, with the other four credits and the reports that they add taken out, as the benchmark's baseline."""

from unittest.mock import patch

from stream_app.cli.main import main
from stream_app.credits.registry import CREDITS, ROW_CREDIT

if __name__ == "__main__":
    with (
        patch.dict(CREDITS, {ROW_CREDIT.name: ROW_CREDIT}, clear=True),
        patch("stream_app.settlement.fleet.credit_hours", lambda _: []),
        patch("stream_app.settlement.fleet.payment_extracts", lambda *_: []),
    ):
        main()
