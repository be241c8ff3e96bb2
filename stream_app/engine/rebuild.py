"""What a partition whose table is lost need not do again.

A report's version is the stamp of a close that every partition has answered. So all that the day sent before that close
is out, and has been replaced. A rebuild passes over the day's live time and earlier closes, and begins with that one.
"""

from collections.abc import AsyncIterator
from datetime import date, datetime

from pydantic import BaseModel

from stream_app.events.internal import Close
from stream_app.events.outputs import ReportManifest


class Rebuild(BaseModel):
    """`awaited` has the newest version of each day whose close is yet to be met. None is met from offset `until` on."""

    awaited: dict[date, datetime] = {}
    until: int = 0

    def reach(self, offset: int) -> None:
        """A restored log has reports whose closes are not in it."""
        if offset >= self.until:
            self.awaited.clear()

    def passes_over(self, close: Close) -> bool:
        if close.day in self.awaited and close.stamp >= self.awaited[close.day]:
            del self.awaited[close.day]
        return close.day in self.awaited

    def entry(self) -> bytes:
        """Once it has ended, it is the same for every worker, so that their checkpoints at one offset agree."""
        return (self if self.awaited else Rebuild()).model_dump_json().encode()


async def newest_versions(manifests: AsyncIterator[ReportManifest]) -> dict[date, datetime]:
    newest: dict[date, datetime] = {}
    async for manifest in manifests:
        newest[manifest.operating_day] = max(manifest.version, newest.get(manifest.operating_day, manifest.version))
    return dict(sorted(newest.items()))
