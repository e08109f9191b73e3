"""Limit how many sites open in each region. Copy this file, and edit the quotas.

benders solve instances/cities.csv -p 8 --model models/regional_quotas.py
"""

from typing import Any

import pyomo.environ as pyo

from benders_pyomo import Instance

# Each region's latitudes and longitudes, and the fewest and the most sites that it may have.
REGIONS = {
    "north": ((55, 90), (-180, 180), (2, None)),
    "south-east": ((0, 48), (19, 180), (2, None)),
    "iberia": ((0, 44), (-180, 3.5), (None, 1)),
}


def extend(model: Any, instance: Instance) -> None:
    if instance.site_points is None or not instance.geographic:
        raise ValueError("these regions need the sites' latitudes and longitudes")
    places = dict(zip(instance.sites, instance.site_points, strict=True))

    def quota(model: Any, region: str) -> Any:
        (south, north), (west, east), (fewest, most) = REGIONS[region]
        inside = [
            s for s, (lat, lon) in places.items() if south <= lat < north and west <= lon < east
        ]
        if not inside:
            raise ValueError(f"the region {region} has no sites")
        return fewest, sum(model.z[site] for site in inside), most

    model.quota = pyo.Constraint(list(REGIONS), rule=quota)
