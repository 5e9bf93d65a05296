# ECRESO-FM-TRANS-MIB. A state is 0 undefined, 1 on or 2 off.
title: Ecreso FM transmitter
manufacturer: WorldCast Systems
protocol: snmp
base: 1.3.6.1.4.1.6404.3.1.2
identity: {model: .9.1.4.0, serial_number: .9.1.8.0, firmware: .9.1.6.0}
points:
  forward_power: {at: .7.1.3.1.0, main: true}
  reverse_power: {at: .7.1.3.2.0, scale: 0.1, main: true}
  # With RF off there is nothing to measure it by.
  antenna_vswr: {at: .7.1.3.3.0, scale: 0.1, when: {at: .7.1.3.1.0, above: 0}, main: true}
  frequency: {at: .7.1.4.1.0, scale: 10000, absent: 0, main: true}
  rf_on_contact: {at: .7.1.4.5.0, is: 1, absent: 0, title: RF switched on, main: true}
  ambient_temperature: {at: .11.1.3.1.1.0, valid: [-60, 150], main: true}
  supply_temperature: {at: .11.1.3.1.9.0, valid: [-60, 150]}
  internal_temperature: {at: .11.1.3.1.10.0, valid: [-60, 150]}
  exciter_temperature: {at: .11.1.3.1.11.0, valid: [-60, 150]}
alarms:
  power_low: {at: .7.1.2.1.0, is: 1, absent: 0, text: The forward power is 3 dB down}
  transmitter_fault: {at: .7.1.2.2.0, is: 1, absent: 0, text: The transmitter has a fault}
  transmitter_warning: {at: .7.1.2.3.0, is: 1, absent: 0, severity: minor, text: The transmitter has a warning}
  vswr_alarm: {at: .7.1.2.4.0, is: 1, absent: 0, text: The VSWR is high, advice: Check the antenna and its feeder.}
