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
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter may still be keyed'
      - alert: RadiobridgeUnnamedFault
        expr: radiobridge_alarm_active{alarm="unnamed_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault is active, and the firmware does not say which'
      - alert: RadiobridgeHighPaTemperature
        expr: radiobridge_alarm_active{alarm="high_pa_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA temperature'
      - alert: RadiobridgeHighDriverTemperature
        expr: radiobridge_alarm_active{alarm="high_driver_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver temperature'
      - alert: RadiobridgeHighIsolatorTemperature
        expr: radiobridge_alarm_active{alarm="high_isolator_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High isolator temperature'
      - alert: RadiobridgeHighExciterCurrent
        expr: radiobridge_alarm_active{alarm="high_exciter_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter current'
      - alert: RadiobridgeHighPanelCurrent
        expr: radiobridge_alarm_active{alarm="high_panel_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High panel current'
      - alert: RadiobridgeHighPaCurrent
        expr: radiobridge_alarm_active{alarm="high_pa_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA current'
      - alert: RadiobridgeHighPa0Current
        expr: radiobridge_alarm_active{alarm="high_pa0_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA0 current'
      - alert: RadiobridgeHighPa90Current
        expr: radiobridge_alarm_active{alarm="high_pa90_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA90 current'
      - alert: RadiobridgeHighReversePower
        expr: radiobridge_alarm_active{alarm="high_reverse_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High reverse power'
      - alert: RadiobridgeHighTransmitPower
        expr: radiobridge_alarm_active{alarm="high_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High transmit power'
      - alert: RadiobridgeLowTransmitPower
        expr: radiobridge_alarm_active{alarm="low_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low transmit power'
      - alert: RadiobridgeHighIsolatorVswr
        expr: radiobridge_alarm_active{alarm="high_isolator_vswr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High isolator VSWR'
      - alert: RadiobridgeExciterOutOfLock
        expr: radiobridge_alarm_active{alarm="exciter_out_of_lock"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Exciter out-of-lock'
      - alert: RadiobridgeTransmitTimeout
        expr: radiobridge_alarm_active{alarm="transmit_timeout"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Transmit timeout'
      - alert: RadiobridgeReversePowerFoldback
        expr: radiobridge_alarm_active{alarm="reverse_power_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reverse power foldback'
      - alert: RadiobridgeInvalidCalibration
        expr: radiobridge_alarm_active{alarm="invalid_calibration"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Invalid calibration'
      - alert: RadiobridgeModule
        expr: radiobridge_alarm_active{alarm="module"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Module'
      - alert: RadiobridgeSoftwareCompatibility
        expr: radiobridge_alarm_active{alarm="software_compatibility"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software compatibility'
      - alert: RadiobridgeDisableTransmission
        expr: radiobridge_alarm_active{alarm="disable_transmission"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Disable transmission'
      - alert: RadiobridgeHighPaAmbientTemperature
        expr: radiobridge_alarm_active{alarm="high_pa_ambient_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA ambient temperature'
      - alert: RadiobridgeHighBaseband1Temperature
        expr: radiobridge_alarm_active{alarm="high_baseband_1_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband 1 temperature'
      - alert: RadiobridgeHighBaseband2Temperature
        expr: radiobridge_alarm_active{alarm="high_baseband_2_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband 2 temperature'
      - alert: RadiobridgeHighBasebandVoltage
        expr: radiobridge_alarm_active{alarm="high_baseband_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband voltage'
      - alert: RadiobridgeHigh24vVoltage
        expr: radiobridge_alarm_active{alarm="high_24v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V voltage'
      - alert: RadiobridgeHigh12vVoltage
        expr: radiobridge_alarm_active{alarm="high_12v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V voltage'
      - alert: RadiobridgeHigh5vVoltage
        expr: radiobridge_alarm_active{alarm="high_5v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V voltage'
      - alert: RadiobridgeHigh33vVoltage
        expr: radiobridge_alarm_active{alarm="high_3_3v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V voltage'
      - alert: RadiobridgeLowBasebandVoltage
        expr: radiobridge_alarm_active{alarm="low_baseband_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband voltage'
      - alert: RadiobridgeLow24vVoltage
        expr: radiobridge_alarm_active{alarm="low_24v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V voltage'
      - alert: RadiobridgeLow12vVoltage
        expr: radiobridge_alarm_active{alarm="low_12v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V voltage'
      - alert: RadiobridgeLow5vVoltage
        expr: radiobridge_alarm_active{alarm="low_5v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V voltage'
      - alert: RadiobridgeLow33vVoltage
        expr: radiobridge_alarm_active{alarm="low_3_3v_voltage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V voltage'
      - alert: RadiobridgeHighBasebandCurrent
        expr: radiobridge_alarm_active{alarm="high_baseband_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband current'
      - alert: RadiobridgeHigh24vCurrent
        expr: radiobridge_alarm_active{alarm="high_24v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V current'
      - alert: RadiobridgeHigh12vCurrent
        expr: radiobridge_alarm_active{alarm="high_12v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V current'
      - alert: RadiobridgeHigh5vCurrent
        expr: radiobridge_alarm_active{alarm="high_5v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V current'
      - alert: RadiobridgeHigh33vCurrent
        expr: radiobridge_alarm_active{alarm="high_3_3v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V current'
      - alert: RadiobridgeHighDriverCurrent
        expr: radiobridge_alarm_active{alarm="high_driver_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver current'
      - alert: RadiobridgeHighSupplyCurrent
        expr: radiobridge_alarm_active{alarm="high_supply_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High supply current'
      - alert: RadiobridgeHighDriverPower
        expr: radiobridge_alarm_active{alarm="high_driver_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver power'
      - alert: RadiobridgeHighExciterPower
        expr: radiobridge_alarm_active{alarm="high_exciter_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter power'
      - alert: RadiobridgeHighDdsPower
        expr: radiobridge_alarm_active{alarm="high_dds_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High DDS power'
      - alert: RadiobridgeLowExciterCurrent
        expr: radiobridge_alarm_active{alarm="low_exciter_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter current'
      - alert: RadiobridgeLowPanelCurrent
        expr: radiobridge_alarm_active{alarm="low_panel_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low panel current'
      - alert: RadiobridgeLowPaCurrent
        expr: radiobridge_alarm_active{alarm="low_pa_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA current'
      - alert: RadiobridgeLowPa0Current
        expr: radiobridge_alarm_active{alarm="low_pa0_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA0 current'
      - alert: RadiobridgeLowPa90Current
        expr: radiobridge_alarm_active{alarm="low_pa90_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA90 current'
      - alert: RadiobridgeLowDriverCurrent
        expr: radiobridge_alarm_active{alarm="low_driver_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver current'
      - alert: RadiobridgeLowDriverPower
        expr: radiobridge_alarm_active{alarm="low_driver_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver power'
      - alert: RadiobridgeLowExciterPower
        expr: radiobridge_alarm_active{alarm="low_exciter_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter power'
      - alert: RadiobridgeLowDdsPower
        expr: radiobridge_alarm_active{alarm="low_dds_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low DDS power'
      - alert: RadiobridgeLowRearFanRpm
        expr: radiobridge_alarm_active{alarm="low_rear_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan RPM'
      - alert: RadiobridgeLowFrontFanRpm
        expr: radiobridge_alarm_active{alarm="low_front_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan RPM'
      - alert: RadiobridgeExternalReferenceFail
        expr: radiobridge_alarm_active{alarm="external_reference_fail"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External reference fail'
      - alert: RadiobridgeSoftwareFault
        expr: radiobridge_alarm_active{alarm="software_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software fault'
      - alert: RadiobridgeEncoderDataIdle
        expr: radiobridge_alarm_active{alarm="encoder_data_idle"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Encoder data idle'
      - alert: RadiobridgePaCurrentFoldback
        expr: radiobridge_alarm_active{alarm="pa_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: PA current foldback'
      - alert: RadiobridgeAuxInput1Fault
        expr: radiobridge_alarm_active{alarm="aux_input_1_fault"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Aux input 1 fault'
      - alert: RadiobridgeExternal1
        expr: radiobridge_alarm_active{alarm="external_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External 1'
      - alert: RadiobridgeScaleTransmitPower
        expr: radiobridge_alarm_active{alarm="scale_transmit_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Scale transmit power'
      - alert: RadiobridgeEnablePaCurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Enable PA current foldback'
      - alert: RadiobridgeEnablePa0CurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa0_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Enable PA0 current foldback'
      - alert: RadiobridgeEnablePa90CurrentFoldback
        expr: radiobridge_alarm_active{alarm="enable_pa90_current_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Enable PA90 current foldback'
      - alert: RadiobridgeEnableReversePowerFoldback
        expr: radiobridge_alarm_active{alarm="enable_reverse_power_foldback"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Enable reverse power foldback'
      - alert: RadiobridgeHighRearFanCurrent
        expr: radiobridge_alarm_active{alarm="high_rear_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan current'
      - alert: RadiobridgeHighFrontFanCurrent
        expr: radiobridge_alarm_active{alarm="high_front_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan current'
      - alert: RadiobridgeLowRearFanCurrent
        expr: radiobridge_alarm_active{alarm="low_rear_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan current'
      - alert: RadiobridgeLowFrontFanCurrent
        expr: radiobridge_alarm_active{alarm="low_front_fan_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan current'
      - alert: RadiobridgeHighRearFanRpm
        expr: radiobridge_alarm_active{alarm="high_rear_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan RPM'
      - alert: RadiobridgeHighFrontFanRpm
        expr: radiobridge_alarm_active{alarm="high_front_fan_rpm"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan RPM'
      - alert: RadiobridgeLowPaTemperature
        expr: radiobridge_alarm_active{alarm="low_pa_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA temperature'
      - alert: RadiobridgeLowDriverTemperature
        expr: radiobridge_alarm_active{alarm="low_driver_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver temperature'
      - alert: RadiobridgeLowPaAmbientTemperature
        expr: radiobridge_alarm_active{alarm="low_pa_ambient_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA ambient temperature'
      - alert: RadiobridgeLowIsolatorTemperature
        expr: radiobridge_alarm_active{alarm="low_isolator_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator temperature'
      - alert: RadiobridgeLowBaseband1Temperature
        expr: radiobridge_alarm_active{alarm="low_baseband_1_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband 1 temperature'
      - alert: RadiobridgeLowBaseband2Temperature
        expr: radiobridge_alarm_active{alarm="low_baseband_2_temperature"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband 2 temperature'
      - alert: RadiobridgeLowBasebandCurrent
        expr: radiobridge_alarm_active{alarm="low_baseband_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband current'
      - alert: RadiobridgeLow24vCurrent
        expr: radiobridge_alarm_active{alarm="low_24v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V current'
      - alert: RadiobridgeLow12vCurrent
        expr: radiobridge_alarm_active{alarm="low_12v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V current'
      - alert: RadiobridgeLow5vCurrent
        expr: radiobridge_alarm_active{alarm="low_5v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V current'
      - alert: RadiobridgeLow33vCurrent
        expr: radiobridge_alarm_active{alarm="low_3_3v_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V current'
      - alert: RadiobridgeLowSupplyCurrent
        expr: radiobridge_alarm_active{alarm="low_supply_current"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low supply current'
      - alert: RadiobridgeWatchDogReset
        expr: radiobridge_alarm_active{alarm="watch_dog_reset"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Watch dog reset'
      - alert: RadiobridgeAssertionReset
        expr: radiobridge_alarm_active{alarm="assertion_reset"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Assertion reset'
      - alert: RadiobridgeFirmwareUpdateException
        expr: radiobridge_alarm_active{alarm="firmware_update_exception"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Firmware update exception'
      - alert: RadiobridgeMassStorage
        expr: radiobridge_alarm_active{alarm="mass_storage"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Mass storage'
      - alert: RadiobridgeReferenceSwitchover
        expr: radiobridge_alarm_active{alarm="reference_switchover"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reference switchover'
      - alert: RadiobridgeAudioCalibrationFailure
        expr: radiobridge_alarm_active{alarm="audio_calibration_failure"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Audio calibration failure'
      - alert: RadiobridgeLowReversePower
        expr: radiobridge_alarm_active{alarm="low_reverse_power"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low reverse power'
      - alert: RadiobridgeLowIsolatorVswr
        expr: radiobridge_alarm_active{alarm="low_isolator_vswr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSWR'
      - alert: RadiobridgeLowIsolatorVsrr
        expr: radiobridge_alarm_active{alarm="low_isolator_vsrr"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSRR'
      - alert: RadiobridgeEfficiencyWarning
        expr: radiobridge_alarm_active{alarm="efficiency_warning"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Efficiency warning'
      - alert: RadiobridgeUnused1
        expr: radiobridge_alarm_active{alarm="unused_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 1'
      - alert: RadiobridgeUnused2
        expr: radiobridge_alarm_active{alarm="unused_2"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 2'
      - alert: RadiobridgeUnused3
        expr: radiobridge_alarm_active{alarm="unused_3"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 3'
      - alert: RadiobridgeSpare1
        expr: radiobridge_alarm_active{alarm="spare_1"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 1'
      - alert: RadiobridgeSpare2
        expr: radiobridge_alarm_active{alarm="spare_2"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 2'
      - alert: RadiobridgeSpare3
        expr: radiobridge_alarm_active{alarm="spare_3"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 3'
      - alert: RadiobridgeRegistrationLost
        expr: radiobridge_alarm_active{alarm="registration_lost"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio is off the trunked network'
      - alert: RadiobridgeRegistrationRefused
        expr: radiobridge_alarm_active{alarm="registration_refused"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The network refuses the radio'
      - alert: RadiobridgeWeatherAlert
        expr: radiobridge_alarm_active{alarm="weather_alert"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Weather alert'
      - alert: RadiobridgeSiteNotMonitored
        expr: radiobridge_alarm_active{alarm="site_not_monitored"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A site cannot be monitored'
      - alert: RadiobridgeFormatNeeded
        expr: radiobridge_alarm_active{alarm="format_needed"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Emergencies cannot be recognised'
      - alert: RadiobridgeAlarm
        expr: radiobridge_alarm_active{alarm!~"device_down|emergency|man_down|stuck_mic|destination_down|listener_down|config_rejected|journal_failing|journal_loss|journal_damaged|unkey_unconfirmed|unnamed_fault|high_pa_temperature|high_driver_temperature|high_isolator_temperature|high_exciter_current|high_panel_current|high_pa_current|high_pa0_current|high_pa90_current|high_reverse_power|high_transmit_power|low_transmit_power|high_isolator_vswr|exciter_out_of_lock|transmit_timeout|reverse_power_foldback|invalid_calibration|module|software_compatibility|disable_transmission|high_pa_ambient_temperature|high_baseband_1_temperature|high_baseband_2_temperature|high_baseband_voltage|high_24v_voltage|high_12v_voltage|high_5v_voltage|high_3_3v_voltage|low_baseband_voltage|low_24v_voltage|low_12v_voltage|low_5v_voltage|low_3_3v_voltage|high_baseband_current|high_24v_current|high_12v_current|high_5v_current|high_3_3v_current|high_driver_current|high_supply_current|high_driver_power|high_exciter_power|high_dds_power|low_exciter_current|low_panel_current|low_pa_current|low_pa0_current|low_pa90_current|low_driver_current|low_driver_power|low_exciter_power|low_dds_power|low_rear_fan_rpm|low_front_fan_rpm|external_reference_fail|software_fault|encoder_data_idle|pa_current_foldback|aux_input_1_fault|external_1|scale_transmit_power|enable_pa_current_foldback|enable_pa0_current_foldback|enable_pa90_current_foldback|enable_reverse_power_foldback|high_rear_fan_current|high_front_fan_current|low_rear_fan_current|low_front_fan_current|high_rear_fan_rpm|high_front_fan_rpm|low_pa_temperature|low_driver_temperature|low_pa_ambient_temperature|low_isolator_temperature|low_baseband_1_temperature|low_baseband_2_temperature|low_baseband_current|low_24v_current|low_12v_current|low_5v_current|low_3_3v_current|low_supply_current|watch_dog_reset|assertion_reset|firmware_update_exception|mass_storage|reference_switchover|audio_calibration_failure|low_reverse_power|low_isolator_vswr|low_isolator_vsrr|efficiency_warning|unused_1|unused_2|unused_3|spare_1|spare_2|spare_3|registration_lost|registration_refused|weather_alert|site_not_monitored|format_needed"} > radiobridge_alarm_shelved
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: {{ $labels.alarm }}'
