"""Parameters, and the map between the user's values and normalised coordinates."""

from askde.space.parameters import Categorical, Integer, Parameter, Real
from askde.space.space import Space
from askde.space.visited import Visited

__all__ = ["Categorical", "Integer", "Parameter", "Real", "Space", "Visited"]
