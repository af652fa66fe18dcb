"""Calibration

How often intervals cover the truth and verdicts are false, on data that break the models'
assumptions as real recordings do. A share near 5% or 95% is uncertain by 2.2 points over 100
trials, and by 1.1 over 400. Each family's part follows, and can be run by itself.
"""

import pkgutil

from benchmarks import calibration

PARTS = [f"calibration.{module.name}" for module in pkgutil.iter_modules(calibration.__path__)]
