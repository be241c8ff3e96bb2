"""A report as messages on the daily report topic, and back."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from stream_app.errors import DlocError
from stream_app.events.outputs import REPORTS_TOPIC, Outgoing, ReportManifest, ReportPart
from stream_app.reports.report import FileName, Report, sha256_of

# Even at four bytes a character, a part stays under the 1 MB that consumers fetch by default.
_CHARACTERS_PER_PART = 200_000
_MESSAGE: TypeAdapter[ReportPart | ReportManifest] = TypeAdapter(
    Annotated[ReportPart | ReportManifest, Field(discriminator="type")]
)


def manifest_of(
    report: Report, text: str, version: datetime, previous: tuple[datetime, Decimal] | None = None
) -> ReportManifest:
    """`text` is the report at this version; `previous` is the earlier version and its total."""
    return ReportManifest(
        file_name=str(FileName(report.key, report.day, version)),
        report=report.key.report,
        operating_day=report.day,
        customer_id=report.key.customer_id,
        customer_name=report.customer_name,
        subaccount_id=report.key.subaccount_id or None,
        version=version,
        parts=-(-len(text) // _CHARACTERS_PER_PART),
        rows=len(report.lines),
        gaps=report.gaps,
        doubts=report.doubts,
        status=report.status,
        total=report.credit,
        sha256=sha256_of(text),
        previous_version=previous[0] if previous else None,
        change=report.total - previous[1] if previous and report.credit is not None else None,
    )


def report_messages(manifest: ReportManifest, text: str) -> Iterator[Outgoing]:
    for number, start in enumerate(range(0, len(text), _CHARACTERS_PER_PART), start=1):
        part = ReportPart(file_name=manifest.file_name, part=number, text=text[start : start + _CHARACTERS_PER_PART])
        yield part.to(REPORTS_TOPIC, manifest.file_name)
    yield manifest.to(REPORTS_TOPIC, manifest.file_name)


def manifests_in(values: Iterable[bytes | None]) -> Iterator[ReportManifest]:
    """Parts, and whatever others wrote to the topic, are passed over."""
    for value in values:
        with suppress(ValidationError):
            if isinstance(message := _MESSAGE.validate_json(value or b""), ReportManifest):
                yield message


class BadReport(DlocError):
    """A message on the daily report topic that no worker would have written."""


class ReportAssembler:
    """Joins parts into files, each once, however often a worker repeated it."""

    def __init__(self) -> None:
        self._parts: dict[str, dict[int, str]] = {}
        self._completed: set[str] = set()

    @property
    def is_between_reports(self) -> bool:
        """A reader that stores its offset now will miss no part when it starts again."""
        return not self._parts

    def add(self, value: bytes | None) -> tuple[ReportManifest, str] | None:
        """The manifest and the file's text, if this message completes a report."""
        try:
            message = _MESSAGE.validate_json(value or b"")
        except ValidationError as error:
            raise BadReport(f"not a report message: {error.errors()[0]['msg']}") from None
        name = message.file_name
        if name in self._completed:
            return None
        if isinstance(message, ReportPart):
            self._parts.setdefault(name, {})[message.part] = message.text
            return None
        parts = self._parts.pop(name, {})
        text = "".join(parts[number] for number in sorted(parts))
        if FileName.parse(name) is None:
            raise BadReport(f"{name!a} is not the name of a report")
        if len(parts) != message.parts or sha256_of(text) != message.sha256:
            raise BadReport(f"{name}: the manifest disagrees with the {len(parts)} parts before it")
        self._completed.add(name)
        return message, text
