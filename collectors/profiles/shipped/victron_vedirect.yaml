# Solar chargers, battery monitors and inverters. Each sends only some of these fields, and --- for one that it cannot
# give now. The scales are those of open-source parsers, and were not checked against the maker's own document.
title: Victron VE.Direct device
manufacturer: Victron Energy
protocol: lines
framing: vedirect
serial: {baud: 19200}
timeout: 4s
identity: {model: PID, serial_number: "SER#", firmware: FW}
points:
  battery_voltage: {at: V, scale: 0.001, main: true}
  battery_current: {at: I, scale: 0.001, main: true}
  battery_charge: {at: SOC, scale: 0.1, main: true}
  battery_runtime: {at: TTG, scale: 60, absent: -1, main: true}
  panel_voltage: {at: VPV, scale: 0.001, main: true}
  panel_electric_power: {at: PPV, main: true}
  charge_state:
    at: CS
    map: {0: "off", 2: fault, 3: bulk, 4: absorption, 5: float, 6: storage, 7: equalize, 245: starting, 246: absorption, 247: equalize}
    main: true
  battery_electric_power: {at: P}
  battery_temperature: {at: T}
  load_current: {at: IL, scale: 0.001}
  panel_energy: {at: H19, scale: 10}
  output_ac_voltage: {at: AC_OUT_V, scale: 0.01}
alarms:
  # Of the reasons for a monitor's alarm, 1 is a low voltage and 4 a low charge.
  battery_low: {at: AR, bits: 0, is: 1}
  charge_low: {at: AR, bits: 2, is: 1, text: The battery's charge is low}
  monitor_alarm: {at: AR, is_not: [0, 1, 4, 5], severity: minor, text: The device has an alarm}
  # 19 is a reversed current, which needs no action. 21 is the current sensor, and counts only if it lasts.
  charger_fault: {at: ERR, is_not: [0, 19, 21], text: The charger reports an error}
  sensor_fault: {at: ERR, is: 21, for: 5m, severity: minor, text: The charger's current sensor has a fault}
