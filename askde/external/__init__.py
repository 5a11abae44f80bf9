"""Optimize with a solver or an experiment outside Python: the study and its runner."""

from askde.external.errors import StudyError
from askde.external.records import CaseRun, Record, Status
from askde.external.runner import run
from askde.external.study import Study

__all__ = ["CaseRun", "Record", "Status", "Study", "StudyError", "run"]
