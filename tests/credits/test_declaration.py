"""Nothing outside a credit's folder knows what is in it."""

import re
from dataclasses import replace

import pytest

from stream_app.core.columns import OF_THE_RECORD
from stream_app.credits.registry import CREDITS, register
from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.eligible_quantities import EligibleQuantities
from tests.credits.standby import STANDBY
from tests.support.cases import ROOT

SOURCE = ROOT / "stream_app"
# Any line can have a code, a period has parts, and every credit may use the inputs and their eligible quantities.
SHARED = {
    *("code", "part", "basis", "loss_factor"),
    *EligibleQuantities._fields,
    *(name for kind in EVENT_TYPES.values() for name in kind.model.__dataclass_fields__),
    *(column.name for column in OF_THE_RECORD),
}


@pytest.mark.parametrize("credit", CREDITS.values(), ids=list(CREDITS))
def test_no_source_file_outside_the_credits_names_a_credits_columns(credit):
    names = [column.name for column in credit.figures if column.name not in SHARED]
    as_a_field = re.compile(rf"""["'.]({"|".join(names)})\b""")
    files = [path for path in SOURCE.rglob("*") if path.suffix in (".py", ".js", ".html")]
    naming = {path.relative_to(SOURCE).parts[0] for path in files if as_a_field.search(path.read_text("utf-8"))}

    assert naming == {"credits"}


def test_a_credit_cannot_come_before_one_that_it_needs():
    with pytest.raises(ValueError, match="standby needs posturing"):
        register(replace(STANDBY, needs=("posturing",)))
