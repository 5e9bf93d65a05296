# SP2-MIB. A status is 0 error, 1 normal, 2 minor, 3 major, 4 disabled, 5 disconnected, 6 not present,
# 7 minor and major, 8 major low, 9 minor low, 10 major high, 11 minor high, 18 critical or 19 warning.
title: Eltek Smartpack DC plant
manufacturer: Eltek
protocol: snmp
base: 1.3.6.1.4.1.12148.10
identity: {model: .2.6.0, serial_number: .2.7.0, firmware: .13.8.2.1.8.1}
points:
  # The MIB gives no unit. Hundredths fit the recordings.
  battery_voltage: {at: .10.5.5.0, scale: 0.01, valid: [0, 500], main: true}
  # A current is true even while its status is 4, which then says only that its alarm is off.
  battery_current: {at: .10.6.5.0, scale: &amperes {by: .2.15.0, 0: 1, 1: 0.1}, main: true}
  load_current: {at: .9.2.5.0, scale: *amperes, main: true}
  rectifier_current: {at: .5.2.5.0, scale: *amperes, main: true}
  input_ac_voltage: {at: .3.4.1.6.1, valid: [0, 700], main: true}
  battery_temperature:
    at: .10.7.5.0
    scale: {by: .2.16.0, 0: 1, 1: fahrenheit}
    valid: [-60, 100]
    when: {at: .10.7.1.0, is_not: [4, 5, 6]}
    main: true
  # Otherwise it is in ampere-hours.
  battery_charge: {at: .10.9.5.0, when: {at: .2.17.0, is: 1}}
  # The MIB gives no unit. Minutes fit the recordings.
  battery_runtime: {at: .10.8.5.0, scale: 60, valid: [0, 2592000]}
  phase2_ac_voltage: {at: .3.4.1.6.2, valid: [0, 700]}
  phase3_ac_voltage: {at: .3.4.1.6.3, valid: [0, 700]}
alarms:
  # The mains' own status is that of the whole supply, and is also raised for a phase that is too low.
  mains_failed: {at: [.3.1.0, .3.2.1.0], is: [2, 3, 7, 8, 9, 10, 11, 18], absent: 0, text: The mains has failed or is out of limits}
  battery_low: {at: .10.5.1.0, is: [8, 9], absent: 0}
  plant_major: {at: .2.1.0, is: [0, 3, 7, 8, 10, 18], text: The plant has a major alarm, advice: &look Its own web page names the cause.}
  plant_minor: {at: .2.1.0, is: [2, 9, 11, 19], severity: minor, text: The plant has a minor alarm, advice: *look}
