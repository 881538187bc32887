"""The fault campaign: seeded random scenarios on a rough bench, judged on the models' truth alone.

PYTHONPATH=tools python -m campaign [FAULTY [HEALTHY]]
"""

from .runs import faulty, healthy

__all__ = ["faulty", "healthy"]
