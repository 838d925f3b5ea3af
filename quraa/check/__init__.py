"""The type checker: from source files to a `Program` of core terms."""

from quraa.check.modules import Checked, Store, check_file, check_text

__all__ = ["Checked", "Store", "check_file", "check_text"]
