"""Where turbines may stand, and how many: the count, the boundary, exclusions, zones and the spacing.

A search keeps these by construction, through its `Space`, so they need no term.
"""

from typing import Self

from wflo_mpi.geometry.feasibility import site_margins, site_violations
from wflo_mpi.geometry.spacing import spacing_from_settings, spacing_report
from wflo_mpi.geometry.zones import Zones
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines


class Placement(Measure):
    name = "placement"

    def __init__(self, project: Project) -> None:
        self.farm, layout = project.farm, project.config.layout
        self.fewest, self.most = layout.count_range()
        self.zones = Zones(self.farm.site, layout.rounding_m) if self.farm.site.zones else None
        self.spacings = [spacing_from_settings(layout, turbine, self.farm) for turbine in self.farm.types]

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(project)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        site, xy, labels = self.farm.site, turbines.xy, turbines.labels
        found.violations += self._count_violations(len(xy))
        found.limit(site_margins(site, xy), site_violations(site, xy, labels))
        if self.zones:
            zone = self.zones.of(xy)
            found.violations += self.zones.violations(zone, labels)
            found.fields["turbine_zones"] = self.zones.named(zone)
        found.limit(*spacing_report(self.spacings, xy, turbines.kinds, self.farm, labels))

    def _count_violations(self, count: int) -> list[str]:
        fewest, most = self.fewest, self.most
        if fewest <= count <= (most or count):
            return []
        wanted = fewest if fewest == most else f"at least {fewest}" if count < fewest else f"at most {most}"
        return [f"layout.turbines: the layout has {count} turbines, and the config asks for {wanted}"]
