"""The host tool of chargesup."""

import sys

if sys.implementation.name != "micropython":  # which runs the models, on the virtual board
    from .old_names import OldNames

    sys.meta_path.append(OldNames())
