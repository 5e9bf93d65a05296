"""What the dashboards must show. `make test` checks the settings, and `make grafana` the text that they give."""

# By dashboard and panel: Grafana's unit and decimals, a value, and its text.
FORMATS = {
    ("sti_rfi", "Frequency"): ("hertz", 4, 929_612_500, "929.6125 MHz"),
    ("uniden_sds", "Frequency"): ("hertz", 4, 154_430_000, "154.4300 MHz"),
    ("equipment", "Line frequency"): ("hertz", 2, 59.95, "59.95 Hz"),
    ("sti_rfi", "Power"): ("watt", 2, 243.5, "243.50 W"),
    ("equipment", "Electric power"): ("watt", 2, 1250, "1.25 kW"),
    ("sti_rfi", "VSWR"): ("suffix::1", 2, 1.5, "1.50 :1"),
    ("gme_cm", "RSSI"): ("suffix:dBm", 1, -107, "-107.0 dBm"),
    ("equipment", "RSSI"): ("suffix:dBm", 1, -0.5, "-0.5 dBm"),
    ("equipment", "Voltage"): ("volt", 2, 13.85, "13.85 V"),
    ("equipment", "AC voltage"): ("volt", 2, 229.6, "229.60 V"),
    ("equipment", "Current"): ("amp", 2, -12.25, "-12.25 A"),
    ("equipment", "Charge"): ("percentunit", 1, 0.995, "99.5%"),
    ("equipment", "Runtime"): ("s", None, 5400, "1.50 hours"),
    ("sti_rfi", "Temperature"): ("celsius", 1, 101.5, "101.5 °C"),
    ("sti_rfi", "Fan speed"): ("rotrpm", 0, 3150, "3150 rpm"),
    ("sti_rfi", "Channel"): ("none", None, 1016, "1016"),
    ("sti_rfi", "Last page: forward power"): ("watt", 2, 243.5, "243.50 W"),
    ("sti_rfi", "Last page: reverse power"): ("watt", 2, 1.2, "1.20 W"),
    ("sti_rfi", "Last page: isolator VSWR"): ("suffix::1", 2, 1.15, "1.15 :1"),
    ("sti_rfi", "Last page: age"): ("s", None, 259_200, "3 days"),
    ("overview", "Poll time"): ("s", None, 0.25, "250 ms"),
    ("overview", "Age of the oldest event that waits"): ("s", None, 300, "5 mins"),
    ("overview", "The bridge's memory"): ("bytes", None, 64 * 2**20, "64 MiB"),
}
# By dashboard and reading: a value, its column, and its text.
OTHER_READINGS = {
    "gme_cm": {
        "frequency_hertz": (476_412_500, "frequency", "476.4125 MHz"),
        "power_limit_watts": (25, "power", "25.00 W"),
    },
    "uniden_sds": {
        "control_frequency_hertz": (851_012_500, "frequency", "851.0125 MHz"),
        "voltage_volts": (4.12, "voltage", "4.12 V"),
        "site_quality_ratio": (0.97, "share", "97.0%"),
        "calls_total": (123_456, "value", "123456"),
    },
    "sti_rfi": {"uptime_seconds": (172_800, "duration", "2 days"), "paging_profile": (2, "value", "2")},
    "cimarron_c25": {"unreadable_lines_total": (3, "value", "3")},
    "equipment": {
        "energy_watthours_total": (12_340, "energy", "12.34 kWh"),
        "fan_speed_rpm": (3150, "speed", "3150 rpm"),
    },
}
