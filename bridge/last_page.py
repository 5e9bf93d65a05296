"""What a paging transmitter keeps of its last page. These readings may be days old, so they are never shown as live."""

from bridge.model import Catalogue, Point

AGE = "last_page_age"
SENSOR_PREFIX = "last_"


def last_page_points(catalogue: Catalogue) -> list[Point]:
    """Its readings and then its age; none if the family sends no pages."""
    age = [point for point in catalogue.points if point.key == AGE]
    return [point for point in catalogue.points if age and point.instance.startswith(SENSOR_PREFIX)] + age
