from datetime import UTC, date, datetime
from types import SimpleNamespace

from stream_app.cli.reports import reports
from stream_app.reports import folder
from stream_app.reports.extracts import ReportKey
from stream_app.reports.parts import manifest_of, report_messages
from stream_app.reports.report import Report


def records_of(code, hour):
    report = Report(ReportKey(code, 1), date(2026, 7, 14), "Example Power")
    version = datetime(2026, 7, 15, hour, tzinfo=UTC)
    text = report.text(version)
    return [SimpleNamespace(value=each.value) for each in report_messages(manifest_of(report, text, version), text)]


def test_the_reports_of_one_close_are_written_together_however_they_are_fetched(tmp_path, monkeypatch):
    async def one_report_at_a_time(*_, **__):
        for hour in (4, 9):
            for code in ("SD_RTNCPCDLOC", "SD_RTNCPCDRRDLOC"):
                yield records_of(code, hour)

    def write_and_count(out, texts):
        write_reports(out, texts)
        counts.append(len(list(out.iterdir())))

    counts = []
    write_reports = folder.write_reports
    monkeypatch.setattr("stream_app.kafka.reading.read_topics", one_report_at_a_time)
    monkeypatch.setattr(folder, "write_reports", write_and_count)

    reports(tmp_path)

    assert counts == [2, 4]
