# ICT-POWERSYSTEM-MIB. Most numbers come as text, and an empty slot gives one NUL.
title: ICT Modular Power Series
manufacturer: ICT
protocol: snmp
base: 1.3.6.1.4.1.39145.13
identity: {model: .1.0, firmware: .4.0}
points:
  input_ac_voltage: {at: .6.0, valid: [0, 700], main: true}
  output_voltage: {at: .7.0, valid: [0, 500], main: true}
  output_current: {at: .8.0, main: true}
  probe_temperature: {at: .12.0, absent: 1000, valid: [-60, 150], main: true}
  module_1_voltage: {at: .10.1.4.1}
  module_2_voltage: {at: .10.1.4.2}
  module_3_voltage: {at: .10.1.4.3}
  module_4_voltage: {at: .10.1.4.4}
  module_5_voltage: {at: .10.1.4.5}
  module_6_voltage: {at: .10.1.4.6}
  module_7_voltage: {at: .10.1.4.7}
  module_8_voltage: {at: .10.1.4.8}
alarms:
  # The MIB has a trap for this, and no object. The threshold is ours.
  mains_failed: {point: input_ac_voltage, below: 70}
  module_alarm:
    at: [.10.1.2.1, .10.1.2.2, .10.1.2.3, .10.1.2.4, .10.1.2.5, .10.1.2.6, .10.1.2.7, .10.1.2.8]
    is: 3
    text: A module has an alarm
    advice: The last number of the OID is its slot.
  input_alarm: {at: [.11.1.3.1, .11.1.3.2, .11.1.3.3, .11.1.3.4], is: 3, severity: minor, text: An alarm input is active}
