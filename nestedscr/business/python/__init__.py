"""A user's own class as a business."""

from nestedscr.business.python.instances import as_section
from nestedscr.business.python.model import PythonBusiness, own_classes

__all__ = ["PythonBusiness", "as_section", "own_classes"]
