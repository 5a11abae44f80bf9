"""The one error that a user can put right."""


class StudyError(ValueError):
    """A problem file, result, study or solver set-up that cannot be used; the message says why."""
