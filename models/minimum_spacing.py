"""Keep open sites a minimum distance apart. Copy this file, and edit the spacing.

benders solve instances/clinics/travel_minutes.csv --sites instances/clinics/sites.csv \\
    --demand instances/clinics/demand.csv -p 3 --model models/minimum_spacing.py
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benders_pyomo import Instance

SPACING = 13.0  # kilometres for latitudes and longitudes, and otherwise the coordinates' unit


def extend(model: Any, instance: Instance) -> None:
    if instance.site_points is None:
        raise ValueError("spacing needs the sites' coordinates")
    metric = "great-circle" if instance.geographic else "euclidean"
    distance = Instance.from_points(instance.site_points, metric=metric, p=1).matrix()
    model.spacing = pyo.ConstraintList()
    for first, second in np.argwhere(np.triu(distance < SPACING, k=1)):
        model.spacing.add(model.z[instance.sites[first]] + model.z[instance.sites[second]] <= 1)
