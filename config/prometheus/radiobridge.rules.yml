# Made by `radiobridge export prometheus`.
# An alarm's alert has the severity that the bridge gave it, and ends when it is shelved.
groups:
  - name: radiobridge_health
    rules:
      - alert: RadiobridgeUnreachable
        expr: up{job="radiobridge"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped, so its alarms are not seen here'
      - alert: RadiobridgeDestinationDown
        expr: radiobridge_destination_up == 0
        for: 5m
        labels:
          severity: major
        annotations:
          summary: '{{ $labels.instance }} cannot reach {{ $labels.destination }}'
      - alert: RadiobridgeBacklog
        expr: radiobridge_destination_backlog_events > 1000
        for: 10m
        labels:
          severity: minor
        annotations:
          summary: Over 1,000 events wait on {{ $labels.instance }} for {{ $labels.destination }}
      - alert: RadiobridgePollsFailing
        expr: rate(radiobridge_poll_errors_total[10m]) / rate(radiobridge_polls_total[10m]) > 0.25 and min_over_time(radiobridge_device_up[10m]) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.device }} is up, but over a quarter of its polls fail'
      - alert: RadiobridgeCommandUnanswered
        expr: increase(radiobridge_commands_total{status="unknown"}[15m]) > 0
        for: 0m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.instance }} sent a command and got no answer: check what the device is set to'
  - name: radiobridge_alarms
    rules:
      - alert: RadiobridgeDeviceDown
        expr: radiobridge_alarm_active{alarm="device_down"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The device does not answer'
      - alert: RadiobridgeEmergency
        expr: radiobridge_alarm_active{alarm="emergency"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Emergency'
      - alert: RadiobridgeManDown
        expr: radiobridge_alarm_active{alarm="man_down"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Man down'
      - alert: RadiobridgeStuckMic
        expr: radiobridge_alarm_active{alarm="stuck_mic"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Stuck microphone'
      - alert: RadiobridgeDestinationDownAlarm
        expr: radiobridge_alarm_active{alarm="destination_down"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Alarms cannot be delivered'
      - alert: RadiobridgeListenerDown
        expr: radiobridge_alarm_active{alarm="listener_down"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A port cannot be opened'
      - alert: RadiobridgeConfigRejected
        expr: radiobridge_alarm_active{alarm="config_rejected"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The config on disk is not what runs'
      - alert: RadiobridgeHistoryFailing
        expr: radiobridge_alarm_active{alarm="history_failing"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The history of readings cannot be stored'
      - alert: RadiobridgeJournalFailing
        expr: radiobridge_alarm_active{alarm="journal_failing"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Events cannot be stored'
      - alert: RadiobridgeJournalLoss
        expr: radiobridge_alarm_active{alarm="journal_loss"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Events were dropped before they were delivered'
      - alert: RadiobridgeJournalDamaged
        expr: radiobridge_alarm_active{alarm="journal_damaged"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A state file is damaged'
      - alert: RadiobridgeUnkeyUnconfirmed
        expr: radiobridge_alarm_active{alarm="unkey_unconfirmed"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter may still be keyed. Check its link. If it is on the air with no page, run Transmit Off in Cruise Control, or switch it off.'
      - alert: RadiobridgeUnnamedFault
        expr: radiobridge_alarm_active{alarm="unnamed_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault is active, and the firmware does not say which. Look at the Faults page in Cruise Control.'
      - alert: RadiobridgePagingDisabled
        expr: radiobridge_alarm_active{alarm="paging_disabled"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter cannot page. Use another way to alert people until it pages again.'
      - alert: RadiobridgePowerOverCutoff
        expr: radiobridge_alarm_active{alarm="power_over_cutoff"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The next page may trip the transmitter. Lower the power setting, or load the cut-offs for this power in Cruise Control.'
      - alert: RadiobridgeEncoderMissing
        expr: radiobridge_alarm_active{alarm="encoder_missing"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The transmitter no longer detects its paging encoder. Check the encoder's power, and its cable to the LIU connector."
      - alert: RadiobridgeStandbyMissing
        expr: radiobridge_alarm_active{alarm="standby_missing"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The hot standby box is not detected, so the pair cannot change over. Check the power of the RFI-PHSB and its DA15 cable, and then restart the transmitter.'
      - alert: RadiobridgeFaultReportingOff
        expr: radiobridge_alarm_active{alarm="fault_reporting_off"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Fault reporting is switched off in the transmitter, so its faults raise no alarm. Have Fault Reporting enabled in the Sensors menu, which needs the distributor's access."
      - alert: RadiobridgeConfigurationReset
        expr: radiobridge_alarm_active{alarm="configuration_reset"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter lost its settings when it started. Check its frequency and power, load its configuration in Cruise Control, and restart it.'
      - alert: RadiobridgeEepromInvalid
        expr: radiobridge_alarm_active{alarm="eeprom_invalid"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The transmitter's settings memory was blank or invalid when it started. Load its configuration and restart it. If this alarm stays, the transmitter needs repair."
      - alert: RadiobridgeStrayKey
        expr: radiobridge_alarm_active{alarm="stray_key"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter may have been keyed by mistake, so the bridge sent an unkey. Check that it is off the air, look for noise on its control cable, and acknowledge this.'
      - alert: RadiobridgeHighPaTemperature
        expr: radiobridge_alarm_active{alarm="high_pa_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High PA temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighDriverTemperature
        expr: radiobridge_alarm_active{alarm="high_driver_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High driver temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighIsolatorTemperature
        expr: radiobridge_alarm_active{alarm="high_isolator_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High isolator temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighExciterCurrent
        expr: radiobridge_alarm_active{alarm="high_exciter_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPanelCurrent
        expr: radiobridge_alarm_active{alarm="high_panel_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High panel current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPaCurrent
        expr: radiobridge_alarm_active{alarm="high_pa_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPa0Current
        expr: radiobridge_alarm_active{alarm="high_pa0_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA0 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPa90Current
        expr: radiobridge_alarm_active{alarm="high_pa90_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA90 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighReversePower
        expr: radiobridge_alarm_active{alarm="high_reverse_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High reverse power. Its circulator may have failed, and then it needs repair.'
      - alert: RadiobridgeHighTransmitPower
        expr: radiobridge_alarm_active{alarm="high_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High transmit power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowTransmitPower
        expr: radiobridge_alarm_active{alarm="low_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low transmit power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighIsolatorVswr
        expr: radiobridge_alarm_active{alarm="high_isolator_vswr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High isolator VSWR. Check the antenna, its feeder and filters, and the channel. Then send clear_faults.'
      - alert: RadiobridgeExciterOutOfLock
        expr: radiobridge_alarm_active{alarm="exciter_out_of_lock"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Exciter out-of-lock. Check the external reference's accuracy. If none is in use, the transmitter needs repair."
      - alert: RadiobridgeTransmitTimeout
        expr: radiobridge_alarm_active{alarm="transmit_timeout"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Transmit timeout. Find what kept it keyed, or lengthen the timeout, and then send clear_faults.'
      - alert: RadiobridgeReversePowerFoldback
        expr: radiobridge_alarm_active{alarm="reverse_power_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reverse power foldback. Its circulator may have failed, and then it needs repair.'
      - alert: RadiobridgeInvalidCalibration
        expr: radiobridge_alarm_active{alarm="invalid_calibration"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Invalid calibration. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeModule
        expr: radiobridge_alarm_active{alarm="module"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Module. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSoftwareCompatibility
        expr: radiobridge_alarm_active{alarm="software_compatibility"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software compatibility. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeDisableTransmission
        expr: radiobridge_alarm_active{alarm="disable_transmission"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Paging has stopped, because a fault has disabled the transmitter. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeHighPaAmbientTemperature
        expr: radiobridge_alarm_active{alarm="high_pa_ambient_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High PA ambient temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBaseband1Temperature
        expr: radiobridge_alarm_active{alarm="high_baseband_1_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High baseband 1 temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBaseband2Temperature
        expr: radiobridge_alarm_active{alarm="high_baseband_2_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High baseband 2 temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBasebandVoltage
        expr: radiobridge_alarm_active{alarm="high_baseband_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband voltage. Check its power supply.'
      - alert: RadiobridgeHigh24vVoltage
        expr: radiobridge_alarm_active{alarm="high_24v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V voltage. Check its power supply.'
      - alert: RadiobridgeHigh12vVoltage
        expr: radiobridge_alarm_active{alarm="high_12v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V voltage. Check its power supply.'
      - alert: RadiobridgeHigh5vVoltage
        expr: radiobridge_alarm_active{alarm="high_5v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V voltage. Check its power supply.'
      - alert: RadiobridgeHigh33vVoltage
        expr: radiobridge_alarm_active{alarm="high_3_3v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V voltage. Check its power supply.'
      - alert: RadiobridgeLowBasebandVoltage
        expr: radiobridge_alarm_active{alarm="low_baseband_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband voltage. Check its power supply.'
      - alert: RadiobridgeLow24vVoltage
        expr: radiobridge_alarm_active{alarm="low_24v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V voltage. Check its power supply.'
      - alert: RadiobridgeLow12vVoltage
        expr: radiobridge_alarm_active{alarm="low_12v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V voltage. Check its power supply.'
      - alert: RadiobridgeLow5vVoltage
        expr: radiobridge_alarm_active{alarm="low_5v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V voltage. Check its power supply.'
      - alert: RadiobridgeLow33vVoltage
        expr: radiobridge_alarm_active{alarm="low_3_3v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V voltage. Check its power supply.'
      - alert: RadiobridgeHighBasebandCurrent
        expr: radiobridge_alarm_active{alarm="high_baseband_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh24vCurrent
        expr: radiobridge_alarm_active{alarm="high_24v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh12vCurrent
        expr: radiobridge_alarm_active{alarm="high_12v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh5vCurrent
        expr: radiobridge_alarm_active{alarm="high_5v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh33vCurrent
        expr: radiobridge_alarm_active{alarm="high_3_3v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDriverCurrent
        expr: radiobridge_alarm_active{alarm="high_driver_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighSupplyCurrent
        expr: radiobridge_alarm_active{alarm="high_supply_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High supply current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDriverPower
        expr: radiobridge_alarm_active{alarm="high_driver_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighExciterPower
        expr: radiobridge_alarm_active{alarm="high_exciter_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDdsPower
        expr: radiobridge_alarm_active{alarm="high_dds_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High DDS power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowExciterCurrent
        expr: radiobridge_alarm_active{alarm="low_exciter_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPanelCurrent
        expr: radiobridge_alarm_active{alarm="low_panel_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low panel current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPaCurrent
        expr: radiobridge_alarm_active{alarm="low_pa_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPa0Current
        expr: radiobridge_alarm_active{alarm="low_pa0_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA0 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPa90Current
        expr: radiobridge_alarm_active{alarm="low_pa90_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA90 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDriverCurrent
        expr: radiobridge_alarm_active{alarm="low_driver_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDriverPower
        expr: radiobridge_alarm_active{alarm="low_driver_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowExciterPower
        expr: radiobridge_alarm_active{alarm="low_exciter_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDdsPower
        expr: radiobridge_alarm_active{alarm="low_dds_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low DDS power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowRearFanRpm
        expr: radiobridge_alarm_active{alarm="low_rear_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeLowFrontFanRpm
        expr: radiobridge_alarm_active{alarm="low_front_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeExternalReferenceFail
        expr: radiobridge_alarm_active{alarm="external_reference_fail"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External reference fail. Check the external reference and its cable, and then send clear_faults.'
      - alert: RadiobridgeSoftwareFault
        expr: radiobridge_alarm_active{alarm="software_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software fault. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeEncoderDataIdle
        expr: radiobridge_alarm_active{alarm="encoder_data_idle"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Encoder data idle. Check the paging encoder, and its cable to the LIU connector.'
      - alert: RadiobridgePaCurrentFoldback
        expr: radiobridge_alarm_active{alarm="pa_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: PA current foldback. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeAuxInput1Fault
        expr: radiobridge_alarm_active{alarm="aux_input_1_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Aux input 1 fault. Check what is wired to that input of the LIU connector.'
      - alert: RadiobridgeExternal1
        expr: radiobridge_alarm_active{alarm="external_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External 1. Check what is wired to that input of the LIU connector.'
      - alert: RadiobridgeScaleTransmitPower
        expr: radiobridge_alarm_active{alarm="scale_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has reduced the transmit power. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePaCurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePa0CurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa0_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA0 current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePa90CurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa90_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA90 current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnableReversePowerFoldback
        expr: radiobridge_alarm_active{alarm="enable_reverse_power_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on reverse power foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeHighRearFanCurrent
        expr: radiobridge_alarm_active{alarm="high_rear_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan current. Check that fan and its air path.'
      - alert: RadiobridgeHighFrontFanCurrent
        expr: radiobridge_alarm_active{alarm="high_front_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan current. Check that fan and its air path.'
      - alert: RadiobridgeLowRearFanCurrent
        expr: radiobridge_alarm_active{alarm="low_rear_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan current. Check that fan and its air path.'
      - alert: RadiobridgeLowFrontFanCurrent
        expr: radiobridge_alarm_active{alarm="low_front_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan current. Check that fan and its air path.'
      - alert: RadiobridgeHighRearFanRpm
        expr: radiobridge_alarm_active{alarm="high_rear_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeHighFrontFanRpm
        expr: radiobridge_alarm_active{alarm="high_front_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeLowPaTemperature
        expr: radiobridge_alarm_active{alarm="low_pa_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low PA temperature. Check the room's heating."
      - alert: RadiobridgeLowDriverTemperature
        expr: radiobridge_alarm_active{alarm="low_driver_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low driver temperature. Check the room's heating."
      - alert: RadiobridgeLowPaAmbientTemperature
        expr: radiobridge_alarm_active{alarm="low_pa_ambient_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low PA ambient temperature. Check the room's heating."
      - alert: RadiobridgeLowIsolatorTemperature
        expr: radiobridge_alarm_active{alarm="low_isolator_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low isolator temperature. Check the room's heating."
      - alert: RadiobridgeLowBaseband1Temperature
        expr: radiobridge_alarm_active{alarm="low_baseband_1_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low baseband 1 temperature. Check the room's heating."
      - alert: RadiobridgeLowBaseband2Temperature
        expr: radiobridge_alarm_active{alarm="low_baseband_2_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low baseband 2 temperature. Check the room's heating."
      - alert: RadiobridgeLowBasebandCurrent
        expr: radiobridge_alarm_active{alarm="low_baseband_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow24vCurrent
        expr: radiobridge_alarm_active{alarm="low_24v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow12vCurrent
        expr: radiobridge_alarm_active{alarm="low_12v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow5vCurrent
        expr: radiobridge_alarm_active{alarm="low_5v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow33vCurrent
        expr: radiobridge_alarm_active{alarm="low_3_3v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowSupplyCurrent
        expr: radiobridge_alarm_active{alarm="low_supply_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low supply current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeWatchDogReset
        expr: radiobridge_alarm_active{alarm="watch_dog_reset"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Watch dog reset. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeAssertionReset
        expr: radiobridge_alarm_active{alarm="assertion_reset"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Assertion reset. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeFirmwareUpdateException
        expr: radiobridge_alarm_active{alarm="firmware_update_exception"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Firmware update exception. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeMassStorage
        expr: radiobridge_alarm_active{alarm="mass_storage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Mass storage. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeReferenceSwitchover
        expr: radiobridge_alarm_active{alarm="reference_switchover"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reference switchover. Check the external reference and its cable, and then send clear_faults.'
      - alert: RadiobridgeAudioCalibrationFailure
        expr: radiobridge_alarm_active{alarm="audio_calibration_failure"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Audio calibration failure. Repeat the analogue calibration, and then send clear_faults.'
      - alert: RadiobridgeLowReversePower
        expr: radiobridge_alarm_active{alarm="low_reverse_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low reverse power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowIsolatorVswr
        expr: radiobridge_alarm_active{alarm="low_isolator_vswr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSWR. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowIsolatorVsrr
        expr: radiobridge_alarm_active{alarm="low_isolator_vsrr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSRR. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeEfficiencyWarning
        expr: radiobridge_alarm_active{alarm="efficiency_warning"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Efficiency warning. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeUnused1
        expr: radiobridge_alarm_active{alarm="unused_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 1. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeUnused2
        expr: radiobridge_alarm_active{alarm="unused_2"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 2. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeUnused3
        expr: radiobridge_alarm_active{alarm="unused_3"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 3. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare1
        expr: radiobridge_alarm_active{alarm="spare_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 1. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare2
        expr: radiobridge_alarm_active{alarm="spare_2"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 2. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare3
        expr: radiobridge_alarm_active{alarm="spare_3"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 3. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeRegistrationLost
        expr: radiobridge_alarm_active{alarm="registration_lost"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio is off the trunked network. Check the antenna and that the site is on the air. If the radio is suspended, ask the network's operator."
      - alert: RadiobridgeRegistrationRefused
        expr: radiobridge_alarm_active{alarm="registration_refused"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio refuses to register the bridge. Check the opcodes and the radio's programming, unplug any other device, and switch the radio off and on."
      - alert: RadiobridgeStuckInDataMode
        expr: radiobridge_alarm_active{alarm="stuck_in_data_mode"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio is in data mode, so it cannot be polled and calls go unseen. End the data call or restart the radio, and turn off its automatic answer of data calls.'
      - alert: RadiobridgeProgramMode
        expr: radiobridge_alarm_active{alarm="program_mode"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio is in programming mode. When the programming is done, switch the radio off and on.'
      - alert: RadiobridgePttStuck
        expr: radiobridge_alarm_active{alarm="ptt_stuck"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A push-to-talk switch is held down, so the radio may hear nothing. Check the microphones and the PTT line of the auxiliary connector.'
      - alert: RadiobridgeNotificationsMissing
        expr: radiobridge_alarm_active{alarm="notifications_missing"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio's notifications do not arrive, so a short emergency would be missed. Check that no other program reads the port, and restart the radio."
      - alert: RadiobridgeQueriesRefused
        expr: radiobridge_alarm_active{alarm="queries_refused"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio refuses every query, so its state is not known. Restart the radio, and check how its auxiliary port is programmed.'
      - alert: RadiobridgeWeatherAlert
        expr: radiobridge_alarm_active{alarm="weather_alert"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Weather alert. Check the weather service's warnings for the site. Then return the scanner to scanning."
      - alert: RadiobridgeSiteNotMonitored
        expr: radiobridge_alarm_active{alarm="site_not_monitored"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: A site cannot be monitored. Compare system_status with the scanner's favorites lists."
      - alert: RadiobridgeNotScanning
        expr: radiobridge_alarm_active{alarm="not_scanning"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The scanner is not scanning. Calls are being missed. Send resume_scanning, or put it right at the scanner.'
      - alert: RadiobridgeFormatNeeded
        expr: radiobridge_alarm_active{alarm="format_needed"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Emergencies cannot be recognised. Make the config agree with the C25's serial settings, then key a radio to test it."
      - alert: RadiobridgeNoDeviceRegistered
        expr: radiobridge_alarm_active{alarm="no_device_registered"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio only sends invitations, because no device has registered, so no call can be heard. Set opcodes from the service manual so that the bridge can register, or connect the device that does.'
      - alert: RadiobridgeNotRegistered
        expr: radiobridge_alarm_active{alarm="not_registered"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Another device is registered with the radio, so the bridge can only listen. Unplug that device and switch the radio off and on, or remove opcodes and allow from the config.'
      - alert: RadiobridgeNotificationsOff
        expr: radiobridge_alarm_active{alarm="notifications_off"} > radiobridge_alarm_shelved
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio does not notify calls, so they can be missed. Check the radio's programming and firmware, and the settings of any other device on its bus."
      - alert: RadiobridgeCannotTransmit
        expr: radiobridge_alarm_active{alarm="cannot_transmit"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio could not transmit. Check the antenna, the site, and that the radio and its group are enabled. Then make a test call.'
      - alert: RadiobridgeMainsFailed
        expr: radiobridge_alarm_active{alarm="mains_failed"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The mains has failed. Check the breakers and call the utility.'
      - alert: RadiobridgeOnBattery
        expr: radiobridge_alarm_active{alarm="on_battery"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The load runs on the battery. Restore the supply, or start a generator, before the battery runs down.'
      - alert: RadiobridgeOnBypass
        expr: radiobridge_alarm_active{alarm="on_bypass"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The UPS is on bypass. A mains failure would now cut the load. Look for an overload or a fault at the UPS.'
      - alert: RadiobridgeBatteryLow
        expr: radiobridge_alarm_active{alarm="battery_low"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The battery is low. The site may soon go off the air. Restore the supply, or shed load.'
      - alert: RadiobridgeAlarm
        expr: radiobridge_alarm_active{alarm!~"device_down|emergency|man_down|stuck_mic|destination_down|listener_down|config_rejected|history_failing|journal_failing|journal_loss|journal_damaged|unkey_unconfirmed|unnamed_fault|paging_disabled|power_over_cutoff|encoder_missing|standby_missing|fault_reporting_off|configuration_reset|eeprom_invalid|stray_key|high_pa_temperature|high_driver_temperature|high_isolator_temperature|high_exciter_current|high_panel_current|high_pa_current|high_pa0_current|high_pa90_current|high_reverse_power|high_transmit_power|low_transmit_power|high_isolator_vswr|exciter_out_of_lock|transmit_timeout|reverse_power_foldback|invalid_calibration|module|software_compatibility|disable_transmission|high_pa_ambient_temperature|high_baseband_1_temperature|high_baseband_2_temperature|high_baseband_voltage|high_24v_voltage|high_12v_voltage|high_5v_voltage|high_3_3v_voltage|low_baseband_voltage|low_24v_voltage|low_12v_voltage|low_5v_voltage|low_3_3v_voltage|high_baseband_current|high_24v_current|high_12v_current|high_5v_current|high_3_3v_current|high_driver_current|high_supply_current|high_driver_power|high_exciter_power|high_dds_power|low_exciter_current|low_panel_current|low_pa_current|low_pa0_current|low_pa90_current|low_driver_current|low_driver_power|low_exciter_power|low_dds_power|low_rear_fan_rpm|low_front_fan_rpm|external_reference_fail|software_fault|encoder_data_idle|pa_current_foldback|aux_input_1_fault|external_1|scale_transmit_power|enable_pa_current_foldback|enable_pa0_current_foldback|enable_pa90_current_foldback|enable_reverse_power_foldback|high_rear_fan_current|high_front_fan_current|low_rear_fan_current|low_front_fan_current|high_rear_fan_rpm|high_front_fan_rpm|low_pa_temperature|low_driver_temperature|low_pa_ambient_temperature|low_isolator_temperature|low_baseband_1_temperature|low_baseband_2_temperature|low_baseband_current|low_24v_current|low_12v_current|low_5v_current|low_3_3v_current|low_supply_current|watch_dog_reset|assertion_reset|firmware_update_exception|mass_storage|reference_switchover|audio_calibration_failure|low_reverse_power|low_isolator_vswr|low_isolator_vsrr|efficiency_warning|unused_1|unused_2|unused_3|spare_1|spare_2|spare_3|registration_lost|registration_refused|stuck_in_data_mode|program_mode|ptt_stuck|notifications_missing|queries_refused|weather_alert|site_not_monitored|not_scanning|format_needed|no_device_registered|not_registered|notifications_off|cannot_transmit|mains_failed|on_battery|on_bypass|battery_low"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: {{ $labels.alarm }}'
