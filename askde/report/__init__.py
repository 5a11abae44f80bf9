"""One self-contained HTML page about a study. It needs the extra "report"."""

from askde.report.page import write_report

__all__ = ["write_report"]
