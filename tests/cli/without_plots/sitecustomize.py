"""On the PYTHONPATH, this hides matplotlib. Drawing is most of the time of a small study."""
import sys

sys.modules["matplotlib"] = None
