# UPS-MIB, RFC 1628. Of a three-phase UPS this reads the first line.
title: UPS
protocol: snmp
base: 1.3.6.1.2.1.33.1
identity: {manufacturer: .1.1.0, model: .1.2.0, firmware: .1.3.0}
points:
  output_source: {at: .4.1.0, map: {2: none, 3: normal, 4: bypass, 5: battery, 6: booster, 7: reducer}, main: true}
  battery_voltage: {at: .2.5.0, scale: 0.1, valid: [0, 1000], main: true}
  battery_charge: {at: .2.4.0, main: true}
  # The MIB's minutes start at 1. Some give 0 or 65535 when they do not know.
  battery_runtime: {at: .2.3.0, scale: 60, absent: [0, 65535], valid: [0, 2592000], main: true}
  battery_temperature: {at: .2.7.0, valid: [-60, 100], main: true}
  # Some give their volts in tenths, against the MIB. Such a device needs its own points, with a scale of 0.1.
  input_ac_voltage: {at: .3.3.1.3.1, valid: [0, 700], main: true}
  output_ac_voltage: {at: .4.4.1.2.1, valid: [0, 700], main: true}
  load_level: {at: .4.4.1.5.1, valid: [0, 200], main: true}
  # The MIB does not say which sign is charging, so this is not the fixed key battery_current.
  dc_current: {at: .2.6.0, scale: 0.1, valid: [-3000, 3000], title: Battery current as the UPS signs it}
  input_line_frequency: {at: .3.3.1.2.1, scale: 0.1, valid: [0, 450]}
  output_line_frequency: {at: .4.2.0, scale: 0.1, valid: [0, 450]}
  output_current: {at: .4.4.1.3.1, scale: 0.1, valid: [0, 3000]}
  output_electric_power: {at: .4.4.1.4.1, absent: 65535, valid: [0, 1000000]}
alarms:
  # A test also puts the load on the battery, and some give 0 volts at all times. So it takes both.
  mains_failed: {point: input_ac_voltage, below: 70, when: {at: .4.1.0, is: [5, 2]}}
  on_battery: {at: .4.1.0, is: 5}
  on_bypass: {at: .4.1.0, is: 4}
  battery_low: {at: .2.1.0, is: [3, 4], absent: 1}
  output_off: {at: .4.1.0, is: 2, severity: critical, text: The UPS gives no output, advice: Its load has no power.}
