"""Many calibrations or pricings, shared among workers."""

from .many import calibrate_many, price_many

__all__ = ["calibrate_many", "price_many"]
