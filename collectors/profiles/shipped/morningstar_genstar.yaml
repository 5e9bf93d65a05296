# The GENSTAR MIB. Numbers come as text, with nan for none. It names no units, so these are inferred from a recording.
title: Morningstar GenStar solar charger
manufacturer: Morningstar
protocol: snmp
base: 1.3.6.1.4.1.33333.10
identity: {model: .1.0, serial_number: .2.0, firmware: .3.0}
points:
  battery_voltage: {at: .30.0, valid: [0, 100], main: true}
  charge_state:
    at: .39.0
    map: {0: starting, 1: night, 2: "off", 3: night, 4: fault, 5: bulk, 6: absorption, 7: float, 8: equalize}
    main: true
  charge_current: {at: .34.0, main: true}
  load_current: {at: .35.0, main: true}
  battery_current: {at: .94.0, main: true}
  # That this is in percent is assumed, since the recording has nan.
  battery_charge: {at: .41.0, main: true}
  battery_temperature: {at: .36.0, valid: [-60, 100], main: true}
  panel_voltage: {at: .95.0, main: true}
  panel_current: {at: .96.0}
  charge_electric_power: {at: .93.0}
  load_voltage: {at: .31.0}
  heatsink_temperature: {at: .38.0}
alarms:
  battery_low: {at: .46.0, is: [2, 3], text: "The battery is low, and the load is or will be disconnected"}
  # The faults of the system, the load, the charger, the supply, the blocks and the power stage.
  charger_fault:
    at: [.49.0, .47.0, .53.0, .55.0, .57.0, .59.0]
    as: bytes
    is_not: 0
    text: The charger has a fault
    advice: &look Its own web page names the cause.
  charger_alarm: {at: .51.0, as: bytes, is_not: 0, severity: minor, text: The charger has an alarm, advice: *look}
