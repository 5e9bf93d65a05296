# TAIT-INFRA93SERIES-MIB. An alarm is 0 unavailable, 1 clear, 2 raised or 3 disabled.
title: Tait TB9300 base station
manufacturer: Tait
protocol: snmp
base: 1.3.6.1.4.1.3570.2.2.2.1
identity: {model: .2.2.1.1.1.0, serial_number: .2.2.1.1.2.0, firmware: .2.2.1.1.4.0}
points:
  forward_power: {at: .2.3.2.1.0, main: true}
  # With no power there is nothing to measure it by.
  antenna_vswr: {at: .2.3.2.2.0, scale: 0.1, when: {at: .2.3.2.1.0, above: 0}, main: true}
  rssi: {at: .2.2.4.1.0, scale: 0.01, main: true}
  reciter_temperature: {at: .2.2.6.1.0, valid: [-60, 150], main: true}
  supply_voltage: {at: .2.4.2.5.0, scale: 0.01, main: true}
  supply_current: {at: .2.4.2.4.0, scale: 0.001, main: true}
  tx_frequency: {at: .2.2.2.6.0}
  rx_frequency: {at: .2.2.2.7.0}
  channel: {at: .2.2.2.1.0}
  # A station with no battery calls its DC input bad, at 0 volts.
  battery_voltage: {at: .2.4.2.3.0, scale: 0.01, absent: 0}
alarms:
  mains_failed: {at: .2.4.2.1.0, is: 0}
  battery_low: {at: .3.5.9.0, is: 2, absent: 0}
  major_alarm:
    {at: .3.1.9.0, is: 2, absent: 0, severity: critical, text: A fault has taken the base station out of service}
  minor_alarm: {at: .3.1.8.0, is: 2, absent: 0, severity: minor, text: The base station has a minor fault}
  station_alarm: {at: .3.1.1.0, is: 2, absent: 0, severity: warning, text: The base station has an alarm}
  reciter_alarm: {at: .3.1.2.0, is: 2, absent: 0, severity: minor, text: The reciter has an alarm}
  pa_alarm: {at: .3.1.3.0, is: 2, absent: 0, severity: minor, text: The PA has an alarm}
  pmu_alarm: {at: .3.1.4.0, is: 2, absent: 0, severity: minor, text: The power management unit has an alarm}
  custom_alarm: {at: .3.1.5.0, is: 2, absent: 0, severity: minor, text: A custom alarm is raised}
  front_panel_alarm: {at: .3.1.6.0, is: 2, absent: 0, severity: minor, text: The front panel has an alarm}
  system_alarm: {at: .3.1.7.0, is: 2, absent: 0, severity: minor, text: The system around the base station has an alarm}
  vswr_alarm: {at: .3.4.10.0, is: 2, absent: 0, text: The VSWR is high, advice: Check the antenna and its feeder.}
