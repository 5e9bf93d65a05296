# Values are in hundredths, and long ones have their low word first.
title: EPEVER Tracer solar charger
manufacturer: EPEVER
protocol: modbus
serial: {baud: 115200}
points:
  battery_voltage: {at: input 0x331A, scale: 0.01, valid: [0, 100], main: true}
  battery_current: {at: input 0x331B, as: s32, order: low_first, scale: 0.01, valid: [-300, 300], main: true}
  battery_charge: {at: input 0x311A, main: true}
  charge_state: {at: input 0x3201, bits: 2-3, map: {0: idle, 1: float, 2: boost, 3: equalize}, main: true}
  panel_voltage: {at: input 0x3100, scale: 0.01, valid: [0, 300], main: true}
  panel_electric_power: {at: input 0x3102, as: u32, order: low_first, scale: 0.01, valid: [0, 10000], main: true}
  load_current: {at: input 0x310D, scale: 0.01, valid: [0, 300], main: true}
  panel_current: {at: input 0x3101, scale: 0.01, valid: [0, 300]}
  load_voltage: {at: input 0x310C, scale: 0.01, valid: [0, 100]}
  # The battery's temperature at 0x3110 is left out, as it seems to read 25.00 when there is no probe.
  case_temperature: {at: input 0x3111, as: s16, scale: 0.01, valid: [-60, 150]}
  panel_energy: {at: input 0x3312, as: u32, order: low_first, scale: 10}
alarms:
  battery_low: {at: input 0x3200, bits: 0-3, is: [2, 3]}
  battery_fault: {at: input 0x3200, bits: 0-3, is: [1, 4], text: The battery's voltage is too high or it has a fault}
  # Bits 4 to 13 each name a short circuit or an overcurrent.
  charger_fault: {at: input 0x3201, bits: 4-13, is_not: 0, text: The charger has a short circuit or an overcurrent}
  panel_fault: {at: input 0x3201, bits: 14-15, is: [2, 3], text: The panel's voltage is too high or in error}
  # The manual calls bit 1 a fault, but owners report it on healthy chargers whenever the sun shines.
  charger_warning:
    at: input 0x3201
    bits: 1
    is: 1
    severity: warning
    text: The charger's fault bit is set
    advice: Some healthy chargers set it all day. For those, turn charger_warning off in the config.
