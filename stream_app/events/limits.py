"""Bounds on input, set well above real use, so that no event can stall a reader or fill its memory."""

from datetime import timedelta

MAX_EVENT_BYTES = 65_536
MAX_NESTING = 16
MAX_TEXT_LENGTH = 200
MAX_SUBACCOUNT_ID_LENGTH = 40
MAX_LIST_LENGTH = 100
NUMBER_BOUND = 1_000_000_000
MAX_DECIMAL_PLACES = 40
EARLIEST_YEAR = 2000
LATEST_YEAR = 2199
MAX_AHEAD = timedelta(days=400)
MAX_COMMITMENT = timedelta(days=7)
MAX_EARLY_RELEASE = timedelta(days=1)
MAX_LIMITS = timedelta(days=7)
MAX_HOLD_SECONDS = 86_400
MAX_STAMP_LATENESS = timedelta(seconds=59)
