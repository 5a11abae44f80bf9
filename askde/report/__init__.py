"""Answers and plots about a study or a run, and one HTML page of them: the extra "report"."""

from askde.report.report import Report, write_report

__all__ = ["Report", "write_report"]
