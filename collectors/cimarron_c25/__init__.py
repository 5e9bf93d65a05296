"""Cimarron C25 I, II and III: decoders of P25, MDC-1200 and FleetSync unit IDs."""

from bridge.collector import Demo, Family

from .catalogue import CATALOGUE
from .collector import C25Collector
from .settings import C25Settings
from .simulator import C25Simulator

FAMILY = Family(CATALOGUE, C25Settings, C25Collector, C25Simulator, Demo("ani"))
