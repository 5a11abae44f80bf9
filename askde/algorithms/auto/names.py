from askde.algorithms.base import Algorithm
from askde.algorithms.de import names as de


def auto() -> Algorithm:
    """The default."""
    return de.LISTED["jade"]()


LISTED = {"auto": auto}
