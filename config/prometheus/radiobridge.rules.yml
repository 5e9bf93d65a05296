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
      - alert: RadiobridgeBacklogOld
        expr: radiobridge_destination_backlog_age_seconds > 300
        for: 1m
        labels:
          severity: major
        annotations:
          summary: An event has waited over 5 minutes on {{ $labels.instance }} for {{ $labels.destination }}
      - alert: RadiobridgePollsFailing
        expr: max without (scope, sensor) (label_replace(rate(radiobridge_poll_errors_total[10m]) / rate(radiobridge_polls_total[10m]) > 0.25 and min_over_time(radiobridge_device_up[10m]) == 1, "scope", "${1}bridge", "device", "([^.]*[.])?.*") unless on (job, instance, scope) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)") unless on (job, instance, device) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)"))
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
      - alert: RadiobridgeLastPageWeak
        expr: max without (scope, sensor) (label_replace(radiobridge_power_watts{sensor="last_forward"} < on (job, instance, device) group_left () radiobridge_power_setpoint_watts / 2 and on (job, instance, device) (radiobridge_power_watts{sensor="last_forward"} < on (job, instance, device) min_over_time(radiobridge_power_setpoint_watts[15m]) / 2 and on (job, instance, device) radiobridge_last_page_age_seconds < 600 or max by (job, instance, device) (max_over_time(timestamp(ALERTS{alertname="RadiobridgeLastPageWeak"})[1d:1m])) > on (job, instance, device) time() - radiobridge_last_page_age_seconds + 120), "scope", "${1}bridge", "device", "([^.]*[.])?.*") unless on (job, instance, scope) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)") unless on (job, instance, device) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)"))
        for: 0m
        labels:
          severity: major
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The last page went out with under half the power that is set'
      - alert: RadiobridgeLastPageVswr
        expr: max without (scope, sensor) (label_replace(radiobridge_vswr_ratio{sensor="last_isolator"} > 2, "scope", "${1}bridge", "device", "([^.]*[.])?.*") unless on (job, instance, scope) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)") unless on (job, instance, device) label_replace(radiobridge_maintenance_end_timestamp_seconds, "scope", "$1", "device", "(.*)"))
        for: 0m
        labels:
          severity: minor
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The last page had a VSWR over 2. Check the antenna system.'
  - name: radiobridge_alarms
    rules:
      - record: radiobridge:alarm_open:held
        expr: |
          # A unit's or a destination's alarm keeps the severity that it began with, as a new one would end its alert.
          0 * max without (alias) (last_over_time(radiobridge:alarm_open:held[1h]) > 0)
            + ignoring (severity, alias) group_left (alias) (radiobridge_alarm_open > 0 unless timestamp(radiobridge_alarm_open) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info)))
          or ignoring (severity, alias) (radiobridge_alarm_open > 0 unless timestamp(radiobridge_alarm_open) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info)))
          # If it becomes critical, that is one more alert.
          or (radiobridge_alarm_open > 0 unless timestamp(radiobridge_alarm_open) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info))) and radiobridge_alarm_open{severity="critical"}
          # Any other alarm, and every alarm of a bridge that is too old to name units.
          or radiobridge_alarm_active > radiobridge_alarm_shelved unless on (job, instance, device, alarm) radiobridge_alarm_open
            unless timestamp(radiobridge_alarm_active) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info))
          # Only a scrape that succeeds can end an alarm.
          or (last_over_time(radiobridge:alarm_open:held[1h]) > 0) * on (job, instance) group_left () (1 - max by (job, instance) (up))
      - record: radiobridge:further_call:held
        expr: |
          # The bridge shows only the latest such call, which does not end those before it.
          topk by (job, instance, device, alarm) (50, (last_over_time(radiobridge:further_call:held[1h]) > 0) and on (job, instance, device, alarm) (radiobridge_further_call_timestamp_seconds unless timestamp(radiobridge_further_call_timestamp_seconds) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info))))
          or on (job, instance, device, alarm, call) (radiobridge_further_call_timestamp_seconds unless timestamp(radiobridge_further_call_timestamp_seconds) < on (job, instance) group_left () max by (job, instance) (timestamp(radiobridge_bridge_info)))
          or (last_over_time(radiobridge:further_call:held[1h]) > 0) * on (job, instance) group_left () (1 - max by (job, instance) (up))
      - alert: RadiobridgeFurtherCall
        expr: radiobridge:further_call:held > 0
        labels:
          unit_id: ''
          alias: ''
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Another {{ reReplaceAll "_" " " $labels.alarm }} call: {{ if not $labels.unit_id }}a unit with no ID{{ else if not $labels.alias }}unit {{ $labels.unit_id }}{{ else if eq $labels.alias $labels.unit_id }}{{ $labels.alias }}{{ else }}{{ $labels.alias }} (unit {{ $labels.unit_id }}){{ end }}'
          description: "This call at the site {{ or $labels.exported_site $labels.site }} has no alert of its own. Acknowledge it on the status page of {{ $labels.instance }}, or there with: radiobridge ack {{ $labels.device }} {{ $labels.alarm }}:{{ if match \"^[0-9A-Za-z_.-]*$\" $labels.unit_id }}{{ $labels.unit_id }}{{ else }}'{{ reReplaceAll `'` `'\\''` $labels.unit_id }}'{{ end }}"
      - alert: RadiobridgeDeviceDown
        expr: radiobridge:alarm_open:held{alarm="device_down"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The device does not answer'
      - alert: RadiobridgeEmergency
        expr: radiobridge:alarm_open:held{alarm="emergency"} > 0
        labels:
          alias: ''
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Emergency{{ if $labels.since }}: {{ if not $labels.unit_id }}a unit with no ID{{ else if not $labels.alias }}unit {{ $labels.unit_id }}{{ else if eq $labels.alias $labels.unit_id }}{{ $labels.alias }}{{ else }}{{ $labels.alias }} (unit {{ $labels.unit_id }}){{ end }}{{ end }}'
          description: "{{ if $labels.since }}It began at {{ $labels.since }}, at the site {{ or $labels.exported_site $labels.site }}. Acknowledge it on the status page of {{ $labels.instance }}, or there with: radiobridge ack {{ $labels.device }} {{ $labels.alarm }}:{{ if match \"^[0-9A-Za-z_.-]*$\" $labels.unit_id }}{{ $labels.unit_id }}{{ else }}'{{ reReplaceAll `'` `'\\''` $labels.unit_id }}'{{ end }}{{ else }}This alert stands for units that have none of their own. See and acknowledge them on the status page of {{ $labels.instance }}, or there with `radiobridge alarms` and `radiobridge ack`.{{ end }}"
          alias: '{{ $labels.alias }}'
      - alert: RadiobridgeManDown
        expr: radiobridge:alarm_open:held{alarm="man_down"} > 0
        labels:
          alias: ''
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Man down{{ if $labels.since }}: {{ if not $labels.unit_id }}a unit with no ID{{ else if not $labels.alias }}unit {{ $labels.unit_id }}{{ else if eq $labels.alias $labels.unit_id }}{{ $labels.alias }}{{ else }}{{ $labels.alias }} (unit {{ $labels.unit_id }}){{ end }}{{ end }}'
          description: "{{ if $labels.since }}It began at {{ $labels.since }}, at the site {{ or $labels.exported_site $labels.site }}. Acknowledge it on the status page of {{ $labels.instance }}, or there with: radiobridge ack {{ $labels.device }} {{ $labels.alarm }}:{{ if match \"^[0-9A-Za-z_.-]*$\" $labels.unit_id }}{{ $labels.unit_id }}{{ else }}'{{ reReplaceAll `'` `'\\''` $labels.unit_id }}'{{ end }}{{ else }}This alert stands for units that have none of their own. See and acknowledge them on the status page of {{ $labels.instance }}, or there with `radiobridge alarms` and `radiobridge ack`.{{ end }}"
          alias: '{{ $labels.alias }}'
      - alert: RadiobridgeStuckMic
        expr: radiobridge:alarm_open:held{alarm="stuck_mic"} > 0
        labels:
          alias: ''
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Stuck microphone{{ if $labels.since }}: {{ if not $labels.unit_id }}a unit with no ID{{ else if not $labels.alias }}unit {{ $labels.unit_id }}{{ else if eq $labels.alias $labels.unit_id }}{{ $labels.alias }}{{ else }}{{ $labels.alias }} (unit {{ $labels.unit_id }}){{ end }}{{ end }}'
          description: "{{ if $labels.since }}It began at {{ $labels.since }}, at the site {{ or $labels.exported_site $labels.site }}. Acknowledge it on the status page of {{ $labels.instance }}, or there with: radiobridge ack {{ $labels.device }} {{ $labels.alarm }}:{{ if match \"^[0-9A-Za-z_.-]*$\" $labels.unit_id }}{{ $labels.unit_id }}{{ else }}'{{ reReplaceAll `'` `'\\''` $labels.unit_id }}'{{ end }}{{ else }}This alert stands for units that have none of their own. See and acknowledge them on the status page of {{ $labels.instance }}, or there with `radiobridge alarms` and `radiobridge ack`.{{ end }}"
          alias: '{{ $labels.alias }}'
      - alert: RadiobridgeDestinationDownAlarm
        expr: radiobridge:alarm_open:held{alarm="destination_down"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Alarms cannot be delivered{{ with $labels.unit_id }}: {{ . }}{{ end }}'
      - alert: RadiobridgeListenerDown
        expr: radiobridge:alarm_open:held{alarm="listener_down"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A port cannot be opened'
      - alert: RadiobridgeConfigRejected
        expr: radiobridge:alarm_open:held{alarm="config_rejected"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The config on disk is not what runs'
      - alert: RadiobridgeHistoryFailing
        expr: radiobridge:alarm_open:held{alarm="history_failing"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The history of readings cannot be stored'
      - alert: RadiobridgeJournalFailing
        expr: radiobridge:alarm_open:held{alarm="journal_failing"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Events cannot be stored'
      - alert: RadiobridgeJournalLoss
        expr: radiobridge:alarm_open:held{alarm="journal_loss"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Events were dropped before they were delivered'
      - alert: RadiobridgeJournalDamaged
        expr: radiobridge:alarm_open:held{alarm="journal_damaged"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A state file is damaged'
      - alert: RadiobridgeUnkeyUnconfirmed
        expr: radiobridge:alarm_open:held{alarm="unkey_unconfirmed"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter may still be keyed. Check its link. If it is on the air with no page, run Transmit Off in Cruise Control, or switch it off.'
      - alert: RadiobridgeUnnamedFault
        expr: radiobridge:alarm_open:held{alarm="unnamed_fault"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault is active, and the firmware does not say which. Look at the Faults page in Cruise Control.'
      - alert: RadiobridgePagingDisabled
        expr: radiobridge:alarm_open:held{alarm="paging_disabled"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter cannot page. Use another way to alert people until it pages again.'
      - alert: RadiobridgePowerOverCutoff
        expr: radiobridge:alarm_open:held{alarm="power_over_cutoff"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The next page may trip the transmitter. Lower the power setting, or load the cut-offs for this power in Cruise Control.'
      - alert: RadiobridgeEncoderMissing
        expr: radiobridge:alarm_open:held{alarm="encoder_missing"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The transmitter no longer detects its paging encoder. Check the encoder's power, and its cable to the LIU connector."
      - alert: RadiobridgeStandbyMissing
        expr: radiobridge:alarm_open:held{alarm="standby_missing"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The hot standby box is not detected, so the pair cannot change over. Check the power of the RFI-PHSB and its DA15 cable, and then restart the transmitter.'
      - alert: RadiobridgeFaultReportingOff
        expr: radiobridge:alarm_open:held{alarm="fault_reporting_off"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Fault reporting is switched off in the transmitter, so its faults raise no alarm. Have Fault Reporting enabled in the Sensors menu, which needs the distributor's access."
      - alert: RadiobridgeConfigurationReset
        expr: radiobridge:alarm_open:held{alarm="configuration_reset"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter lost its settings when it started. Check its frequency and power, load its configuration in Cruise Control, and restart it.'
      - alert: RadiobridgeEepromInvalid
        expr: radiobridge:alarm_open:held{alarm="eeprom_invalid"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The transmitter's settings memory was blank or invalid when it started. Load its configuration and restart it. If this alarm stays, the transmitter needs repair."
      - alert: RadiobridgeStrayKey
        expr: radiobridge:alarm_open:held{alarm="stray_key"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter may have been keyed by mistake, so the bridge sent an unkey. Check that it is off the air, look for noise on its control cable, and acknowledge this.'
      - alert: RadiobridgeHighPaTemperature
        expr: radiobridge:alarm_open:held{alarm="high_pa_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High PA temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighDriverTemperature
        expr: radiobridge:alarm_open:held{alarm="high_driver_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High driver temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighIsolatorTemperature
        expr: radiobridge:alarm_open:held{alarm="high_isolator_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High isolator temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighExciterCurrent
        expr: radiobridge:alarm_open:held{alarm="high_exciter_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPanelCurrent
        expr: radiobridge:alarm_open:held{alarm="high_panel_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High panel current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPaCurrent
        expr: radiobridge:alarm_open:held{alarm="high_pa_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPa0Current
        expr: radiobridge:alarm_open:held{alarm="high_pa0_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA0 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighPa90Current
        expr: radiobridge:alarm_open:held{alarm="high_pa90_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High PA90 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighReversePower
        expr: radiobridge:alarm_open:held{alarm="high_reverse_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High reverse power. Its circulator may have failed, and then it needs repair.'
      - alert: RadiobridgeHighTransmitPower
        expr: radiobridge:alarm_open:held{alarm="high_transmit_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High transmit power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowTransmitPower
        expr: radiobridge:alarm_open:held{alarm="low_transmit_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low transmit power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighIsolatorVswr
        expr: radiobridge:alarm_open:held{alarm="high_isolator_vswr"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High isolator VSWR. Check the antenna, its feeder and filters, and the channel. Then send clear_faults.'
      - alert: RadiobridgeExciterOutOfLock
        expr: radiobridge:alarm_open:held{alarm="exciter_out_of_lock"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Exciter out-of-lock. Check the external reference's accuracy. If none is in use, the transmitter needs repair."
      - alert: RadiobridgeTransmitTimeout
        expr: radiobridge:alarm_open:held{alarm="transmit_timeout"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Transmit timeout. Find what kept it keyed, or lengthen the timeout, and then send clear_faults.'
      - alert: RadiobridgeReversePowerFoldback
        expr: radiobridge:alarm_open:held{alarm="reverse_power_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reverse power foldback. Its circulator may have failed, and then it needs repair.'
      - alert: RadiobridgeInvalidCalibration
        expr: radiobridge:alarm_open:held{alarm="invalid_calibration"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Invalid calibration. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeModule
        expr: radiobridge:alarm_open:held{alarm="module"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Module. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSoftwareCompatibility
        expr: radiobridge:alarm_open:held{alarm="software_compatibility"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software compatibility. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeDisableTransmission
        expr: radiobridge:alarm_open:held{alarm="disable_transmission"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Paging has stopped, because a fault has disabled the transmitter. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeHighPaAmbientTemperature
        expr: radiobridge:alarm_open:held{alarm="high_pa_ambient_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High PA ambient temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBaseband1Temperature
        expr: radiobridge:alarm_open:held{alarm="high_baseband_1_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High baseband 1 temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBaseband2Temperature
        expr: radiobridge:alarm_open:held{alarm="high_baseband_2_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: High baseband 2 temperature. Check the fans, the air path and the room's cooling."
      - alert: RadiobridgeHighBasebandVoltage
        expr: radiobridge:alarm_open:held{alarm="high_baseband_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband voltage. Check its power supply.'
      - alert: RadiobridgeHigh24vVoltage
        expr: radiobridge:alarm_open:held{alarm="high_24v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V voltage. Check its power supply.'
      - alert: RadiobridgeHigh12vVoltage
        expr: radiobridge:alarm_open:held{alarm="high_12v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V voltage. Check its power supply.'
      - alert: RadiobridgeHigh5vVoltage
        expr: radiobridge:alarm_open:held{alarm="high_5v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V voltage. Check its power supply.'
      - alert: RadiobridgeHigh33vVoltage
        expr: radiobridge:alarm_open:held{alarm="high_3_3v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V voltage. Check its power supply.'
      - alert: RadiobridgeLowBasebandVoltage
        expr: radiobridge:alarm_open:held{alarm="low_baseband_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband voltage. Check its power supply.'
      - alert: RadiobridgeLow24vVoltage
        expr: radiobridge:alarm_open:held{alarm="low_24v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V voltage. Check its power supply.'
      - alert: RadiobridgeLow12vVoltage
        expr: radiobridge:alarm_open:held{alarm="low_12v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V voltage. Check its power supply.'
      - alert: RadiobridgeLow5vVoltage
        expr: radiobridge:alarm_open:held{alarm="low_5v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V voltage. Check its power supply.'
      - alert: RadiobridgeLow33vVoltage
        expr: radiobridge:alarm_open:held{alarm="low_3_3v_voltage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V voltage. Check its power supply.'
      - alert: RadiobridgeHighBasebandCurrent
        expr: radiobridge:alarm_open:held{alarm="high_baseband_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High baseband current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh24vCurrent
        expr: radiobridge:alarm_open:held{alarm="high_24v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 24V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh12vCurrent
        expr: radiobridge:alarm_open:held{alarm="high_12v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 12V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh5vCurrent
        expr: radiobridge:alarm_open:held{alarm="high_5v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 5V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHigh33vCurrent
        expr: radiobridge:alarm_open:held{alarm="high_3_3v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High 3.3V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDriverCurrent
        expr: radiobridge:alarm_open:held{alarm="high_driver_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighSupplyCurrent
        expr: radiobridge:alarm_open:held{alarm="high_supply_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High supply current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDriverPower
        expr: radiobridge:alarm_open:held{alarm="high_driver_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High driver power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighExciterPower
        expr: radiobridge:alarm_open:held{alarm="high_exciter_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High exciter power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeHighDdsPower
        expr: radiobridge:alarm_open:held{alarm="high_dds_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High DDS power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowExciterCurrent
        expr: radiobridge:alarm_open:held{alarm="low_exciter_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPanelCurrent
        expr: radiobridge:alarm_open:held{alarm="low_panel_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low panel current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPaCurrent
        expr: radiobridge:alarm_open:held{alarm="low_pa_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPa0Current
        expr: radiobridge:alarm_open:held{alarm="low_pa0_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA0 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowPa90Current
        expr: radiobridge:alarm_open:held{alarm="low_pa90_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low PA90 current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDriverCurrent
        expr: radiobridge:alarm_open:held{alarm="low_driver_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDriverPower
        expr: radiobridge:alarm_open:held{alarm="low_driver_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low driver power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowExciterPower
        expr: radiobridge:alarm_open:held{alarm="low_exciter_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low exciter power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowDdsPower
        expr: radiobridge:alarm_open:held{alarm="low_dds_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low DDS power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowRearFanRpm
        expr: radiobridge:alarm_open:held{alarm="low_rear_fan_rpm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeLowFrontFanRpm
        expr: radiobridge:alarm_open:held{alarm="low_front_fan_rpm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeExternalReferenceFail
        expr: radiobridge:alarm_open:held{alarm="external_reference_fail"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External reference fail. Check the external reference and its cable, and then send clear_faults.'
      - alert: RadiobridgeSoftwareFault
        expr: radiobridge:alarm_open:held{alarm="software_fault"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Software fault. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeEncoderDataIdle
        expr: radiobridge:alarm_open:held{alarm="encoder_data_idle"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Encoder data idle. Check the paging encoder, and its cable to the LIU connector.'
      - alert: RadiobridgePaCurrentFoldback
        expr: radiobridge:alarm_open:held{alarm="pa_current_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: PA current foldback. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeAuxInput1Fault
        expr: radiobridge:alarm_open:held{alarm="aux_input_1_fault"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Aux input 1 fault. Check what is wired to that input of the LIU connector.'
      - alert: RadiobridgeExternal1
        expr: radiobridge:alarm_open:held{alarm="external_1"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: External 1. Check what is wired to that input of the LIU connector.'
      - alert: RadiobridgeScaleTransmitPower
        expr: radiobridge:alarm_open:held{alarm="scale_transmit_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has reduced the transmit power. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePaCurrentFoldback
        expr: radiobridge:alarm_open:held{alarm="enable_pa_current_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePa0CurrentFoldback
        expr: radiobridge:alarm_open:held{alarm="enable_pa0_current_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA0 current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnablePa90CurrentFoldback
        expr: radiobridge:alarm_open:held{alarm="enable_pa90_current_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on PA90 current foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeEnableReversePowerFoldback
        expr: radiobridge:alarm_open:held{alarm="enable_reverse_power_foldback"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has turned on reverse power foldback. Mend the fault that caused this, and then send clear_faults.'
      - alert: RadiobridgeHighRearFanCurrent
        expr: radiobridge:alarm_open:held{alarm="high_rear_fan_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan current. Check that fan and its air path.'
      - alert: RadiobridgeHighFrontFanCurrent
        expr: radiobridge:alarm_open:held{alarm="high_front_fan_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan current. Check that fan and its air path.'
      - alert: RadiobridgeLowRearFanCurrent
        expr: radiobridge:alarm_open:held{alarm="low_rear_fan_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low rear fan current. Check that fan and its air path.'
      - alert: RadiobridgeLowFrontFanCurrent
        expr: radiobridge:alarm_open:held{alarm="low_front_fan_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low front fan current. Check that fan and its air path.'
      - alert: RadiobridgeHighRearFanRpm
        expr: radiobridge:alarm_open:held{alarm="high_rear_fan_rpm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High rear fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeHighFrontFanRpm
        expr: radiobridge:alarm_open:held{alarm="high_front_fan_rpm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: High front fan RPM. Check that fan and its air path.'
      - alert: RadiobridgeLowPaTemperature
        expr: radiobridge:alarm_open:held{alarm="low_pa_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low PA temperature. Check the room's heating."
      - alert: RadiobridgeLowDriverTemperature
        expr: radiobridge:alarm_open:held{alarm="low_driver_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low driver temperature. Check the room's heating."
      - alert: RadiobridgeLowPaAmbientTemperature
        expr: radiobridge:alarm_open:held{alarm="low_pa_ambient_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low PA ambient temperature. Check the room's heating."
      - alert: RadiobridgeLowIsolatorTemperature
        expr: radiobridge:alarm_open:held{alarm="low_isolator_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low isolator temperature. Check the room's heating."
      - alert: RadiobridgeLowBaseband1Temperature
        expr: radiobridge:alarm_open:held{alarm="low_baseband_1_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low baseband 1 temperature. Check the room's heating."
      - alert: RadiobridgeLowBaseband2Temperature
        expr: radiobridge:alarm_open:held{alarm="low_baseband_2_temperature"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Low baseband 2 temperature. Check the room's heating."
      - alert: RadiobridgeLowBasebandCurrent
        expr: radiobridge:alarm_open:held{alarm="low_baseband_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low baseband current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow24vCurrent
        expr: radiobridge:alarm_open:held{alarm="low_24v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 24V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow12vCurrent
        expr: radiobridge:alarm_open:held{alarm="low_12v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 12V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow5vCurrent
        expr: radiobridge:alarm_open:held{alarm="low_5v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 5V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLow33vCurrent
        expr: radiobridge:alarm_open:held{alarm="low_3_3v_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low 3.3V current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowSupplyCurrent
        expr: radiobridge:alarm_open:held{alarm="low_supply_current"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low supply current. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeWatchDogReset
        expr: radiobridge:alarm_open:held{alarm="watch_dog_reset"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Watch dog reset. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeAssertionReset
        expr: radiobridge:alarm_open:held{alarm="assertion_reset"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Assertion reset. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeFirmwareUpdateException
        expr: radiobridge:alarm_open:held{alarm="firmware_update_exception"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Firmware update exception. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeMassStorage
        expr: radiobridge:alarm_open:held{alarm="mass_storage"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Mass storage. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeReferenceSwitchover
        expr: radiobridge:alarm_open:held{alarm="reference_switchover"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Reference switchover. Check the external reference and its cable, and then send clear_faults.'
      - alert: RadiobridgeAudioCalibrationFailure
        expr: radiobridge:alarm_open:held{alarm="audio_calibration_failure"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Audio calibration failure. Repeat the analogue calibration, and then send clear_faults.'
      - alert: RadiobridgeLowReversePower
        expr: radiobridge:alarm_open:held{alarm="low_reverse_power"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low reverse power. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowIsolatorVswr
        expr: radiobridge:alarm_open:held{alarm="low_isolator_vswr"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSWR. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeLowIsolatorVsrr
        expr: radiobridge:alarm_open:held{alarm="low_isolator_vsrr"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Low isolator VSRR. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeEfficiencyWarning
        expr: radiobridge:alarm_open:held{alarm="efficiency_warning"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Efficiency warning. Check that the cut-offs suit the power setting. If they do, it may need repair.'
      - alert: RadiobridgeUnused1
        expr: radiobridge:alarm_open:held{alarm="unused_1"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 1. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeUnused2
        expr: radiobridge:alarm_open:held{alarm="unused_2"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 2. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeUnused3
        expr: radiobridge:alarm_open:held{alarm="unused_3"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Unused 3. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare1
        expr: radiobridge:alarm_open:held{alarm="spare_1"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 1. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare2
        expr: radiobridge:alarm_open:held{alarm="spare_2"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 2. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeSpare3
        expr: radiobridge:alarm_open:held{alarm="spare_3"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Spare 3. Send clear_faults. If the fault comes back, ask STI Engineering.'
      - alert: RadiobridgeRegistrationLost
        expr: radiobridge:alarm_open:held{alarm="registration_lost"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio is off the trunked network. Check the antenna and that the site is on the air. If the radio is suspended, ask the network's operator."
      - alert: RadiobridgeRegistrationRefused
        expr: radiobridge:alarm_open:held{alarm="registration_refused"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Registration refused'
      - alert: RadiobridgeStuckInDataMode
        expr: radiobridge:alarm_open:held{alarm="stuck_in_data_mode"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio is in data mode, so it cannot be polled and calls go unseen. End the data call or restart the radio, and turn off its automatic answer of data calls.'
      - alert: RadiobridgeProgramMode
        expr: radiobridge:alarm_open:held{alarm="program_mode"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio is in programming mode. When the programming is done, switch the radio off and on.'
      - alert: RadiobridgePttStuck
        expr: radiobridge:alarm_open:held{alarm="ptt_stuck"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A push-to-talk switch is held down, so the radio may hear nothing. Check the microphones and the PTT line of the auxiliary connector.'
      - alert: RadiobridgeNotificationsMissing
        expr: radiobridge:alarm_open:held{alarm="notifications_missing"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio's notifications do not arrive, so a short emergency would be missed. Check that no other program reads the port, and restart the radio."
      - alert: RadiobridgeQueriesRefused
        expr: radiobridge:alarm_open:held{alarm="queries_refused"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio refuses every query, so its state is not known. Restart the radio, and check how its auxiliary port is programmed.'
      - alert: RadiobridgeWeatherAlert
        expr: radiobridge:alarm_open:held{alarm="weather_alert"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Weather alert. Check the weather service's warnings for the site. Then return the scanner to scanning."
      - alert: RadiobridgeSiteNotMonitored
        expr: radiobridge:alarm_open:held{alarm="site_not_monitored"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: A site cannot be monitored. Compare system_status with the scanner's favorites lists."
      - alert: RadiobridgeNotScanning
        expr: radiobridge:alarm_open:held{alarm="not_scanning"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The scanner is not scanning. Calls are being missed. Send resume_scanning, or put it right at the scanner.'
      - alert: RadiobridgeFormatNeeded
        expr: radiobridge:alarm_open:held{alarm="format_needed"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: Emergencies cannot be recognised. Make the config agree with the C25's serial settings, then key a radio to test it."
      - alert: RadiobridgeNoDeviceRegistered
        expr: radiobridge:alarm_open:held{alarm="no_device_registered"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio only sends invitations, because no device has registered, so no call can be heard. Set opcodes from the service manual so that the bridge can register, or connect the device that does.'
      - alert: RadiobridgeNotRegistered
        expr: radiobridge:alarm_open:held{alarm="not_registered"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Another device is registered with the radio, so the bridge can only listen. Unplug that device and switch the radio off and on, or remove opcodes and allow from the config.'
      - alert: RadiobridgeNotificationsOff
        expr: radiobridge:alarm_open:held{alarm="notifications_off"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The radio does not notify calls, so they can be missed. Check the radio's programming and firmware, and the settings of any other device on its bus."
      - alert: RadiobridgeCannotTransmit
        expr: radiobridge:alarm_open:held{alarm="cannot_transmit"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The radio could not transmit. Check the antenna, the site, and that the radio and its group are enabled. Then make a test call.'
      - alert: RadiobridgeMainsFailed
        expr: radiobridge:alarm_open:held{alarm="mains_failed"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The mains has failed. Check the breakers and call the utility.'
      - alert: RadiobridgeOnBattery
        expr: radiobridge:alarm_open:held{alarm="on_battery"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The load runs on the battery. Restore the supply, or start a generator, before the battery runs down.'
      - alert: RadiobridgeOnBypass
        expr: radiobridge:alarm_open:held{alarm="on_bypass"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The UPS is on bypass. A mains failure would now cut the load. Look for an overload or a fault at the UPS.'
      - alert: RadiobridgeBatteryLow
        expr: radiobridge:alarm_open:held{alarm="battery_low"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The battery is low. The site may soon go off the air. Restore the supply, or shed load.'
      - alert: RadiobridgePowerLow
        expr: radiobridge:alarm_open:held{alarm="power_low"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The forward power is 3 dB down'
      - alert: RadiobridgeTransmitterFault
        expr: radiobridge:alarm_open:held{alarm="transmitter_fault"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter has a fault'
      - alert: RadiobridgeTransmitterWarning
        expr: radiobridge:alarm_open:held{alarm="transmitter_warning"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The transmitter has a warning'
      - alert: RadiobridgeVswrAlarm
        expr: radiobridge:alarm_open:held{alarm="vswr_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The VSWR is high. Check the antenna and its feeder.'
      - alert: RadiobridgePlantMajor
        expr: radiobridge:alarm_open:held{alarm="plant_major"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The plant has a major alarm. Its own web page names the cause.'
      - alert: RadiobridgePlantMinor
        expr: radiobridge:alarm_open:held{alarm="plant_minor"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The plant has a minor alarm. Its own web page names the cause.'
      - alert: RadiobridgeBatteryFault
        expr: radiobridge:alarm_open:held{alarm="battery_fault"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The battery's voltage is too high or it has a fault"
      - alert: RadiobridgeChargerFault
        expr: radiobridge:alarm_open:held{alarm="charger_fault"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Charger fault'
      - alert: RadiobridgePanelFault
        expr: radiobridge:alarm_open:held{alarm="panel_fault"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The panel's voltage is too high or in error"
      - alert: RadiobridgeChargerWarning
        expr: radiobridge:alarm_open:held{alarm="charger_warning"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The charger's fault bit is set. Some healthy chargers set it all day. For those, turn charger_warning off in the config."
      - alert: RadiobridgeModuleAlarm
        expr: radiobridge:alarm_open:held{alarm="module_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A module has an alarm. The last number of the OID is its slot.'
      - alert: RadiobridgeInputAlarm
        expr: radiobridge:alarm_open:held{alarm="input_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: An alarm input is active'
      - alert: RadiobridgeChargerAlarm
        expr: radiobridge:alarm_open:held{alarm="charger_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The charger has an alarm. Its own web page names the cause.'
      - alert: RadiobridgeMajorAlarm
        expr: radiobridge:alarm_open:held{alarm="major_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A fault has taken the base station out of service'
      - alert: RadiobridgeMinorAlarm
        expr: radiobridge:alarm_open:held{alarm="minor_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The base station has a minor fault'
      - alert: RadiobridgeStationAlarm
        expr: radiobridge:alarm_open:held{alarm="station_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The base station has an alarm'
      - alert: RadiobridgeReciterAlarm
        expr: radiobridge:alarm_open:held{alarm="reciter_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The reciter has an alarm'
      - alert: RadiobridgePaAlarm
        expr: radiobridge:alarm_open:held{alarm="pa_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The PA has an alarm'
      - alert: RadiobridgePmuAlarm
        expr: radiobridge:alarm_open:held{alarm="pmu_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The power management unit has an alarm'
      - alert: RadiobridgeCustomAlarm
        expr: radiobridge:alarm_open:held{alarm="custom_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: A custom alarm is raised'
      - alert: RadiobridgeFrontPanelAlarm
        expr: radiobridge:alarm_open:held{alarm="front_panel_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The front panel has an alarm'
      - alert: RadiobridgeSystemAlarm
        expr: radiobridge:alarm_open:held{alarm="system_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The system around the base station has an alarm'
      - alert: RadiobridgeOutputOff
        expr: radiobridge:alarm_open:held{alarm="output_off"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The UPS gives no output. Its load has no power.'
      - alert: RadiobridgeChargeLow
        expr: radiobridge:alarm_open:held{alarm="charge_low"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The battery's charge is low"
      - alert: RadiobridgeMonitorAlarm
        expr: radiobridge:alarm_open:held{alarm="monitor_alarm"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The device has an alarm'
      - alert: RadiobridgeSensorFault
        expr: radiobridge:alarm_open:held{alarm="sensor_fault"} > 0
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }}: The charger's current sensor has a fault"
      - alert: RadiobridgeSiteDown
        expr: radiobridge:alarm_open:held{alarm="site_down"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The site cannot be reached'
      - alert: RadiobridgeBrokerDown
        expr: radiobridge:alarm_open:held{alarm="broker_down"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The hub has lost its broker'
      - alert: RadiobridgeSiteUnheard
        expr: radiobridge:alarm_open:held{alarm="site_unheard"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The hub cannot hear the site'
      - alert: RadiobridgeSiteGap
        expr: radiobridge:alarm_open:held{alarm="site_gap"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: Events of the site were missed'
      - alert: RadiobridgeSiteRejected
        expr: radiobridge:alarm_open:held{alarm="site_rejected"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: The hub refused what a site sent'
      - alert: RadiobridgeAlarm
        expr: radiobridge:alarm_open:held{alarm!~"device_down|emergency|man_down|stuck_mic|destination_down|listener_down|config_rejected|history_failing|journal_failing|journal_loss|journal_damaged|unkey_unconfirmed|unnamed_fault|paging_disabled|power_over_cutoff|encoder_missing|standby_missing|fault_reporting_off|configuration_reset|eeprom_invalid|stray_key|high_pa_temperature|high_driver_temperature|high_isolator_temperature|high_exciter_current|high_panel_current|high_pa_current|high_pa0_current|high_pa90_current|high_reverse_power|high_transmit_power|low_transmit_power|high_isolator_vswr|exciter_out_of_lock|transmit_timeout|reverse_power_foldback|invalid_calibration|module|software_compatibility|disable_transmission|high_pa_ambient_temperature|high_baseband_1_temperature|high_baseband_2_temperature|high_baseband_voltage|high_24v_voltage|high_12v_voltage|high_5v_voltage|high_3_3v_voltage|low_baseband_voltage|low_24v_voltage|low_12v_voltage|low_5v_voltage|low_3_3v_voltage|high_baseband_current|high_24v_current|high_12v_current|high_5v_current|high_3_3v_current|high_driver_current|high_supply_current|high_driver_power|high_exciter_power|high_dds_power|low_exciter_current|low_panel_current|low_pa_current|low_pa0_current|low_pa90_current|low_driver_current|low_driver_power|low_exciter_power|low_dds_power|low_rear_fan_rpm|low_front_fan_rpm|external_reference_fail|software_fault|encoder_data_idle|pa_current_foldback|aux_input_1_fault|external_1|scale_transmit_power|enable_pa_current_foldback|enable_pa0_current_foldback|enable_pa90_current_foldback|enable_reverse_power_foldback|high_rear_fan_current|high_front_fan_current|low_rear_fan_current|low_front_fan_current|high_rear_fan_rpm|high_front_fan_rpm|low_pa_temperature|low_driver_temperature|low_pa_ambient_temperature|low_isolator_temperature|low_baseband_1_temperature|low_baseband_2_temperature|low_baseband_current|low_24v_current|low_12v_current|low_5v_current|low_3_3v_current|low_supply_current|watch_dog_reset|assertion_reset|firmware_update_exception|mass_storage|reference_switchover|audio_calibration_failure|low_reverse_power|low_isolator_vswr|low_isolator_vsrr|efficiency_warning|unused_1|unused_2|unused_3|spare_1|spare_2|spare_3|registration_lost|registration_refused|stuck_in_data_mode|program_mode|ptt_stuck|notifications_missing|queries_refused|weather_alert|site_not_monitored|not_scanning|format_needed|no_device_registered|not_registered|notifications_off|cannot_transmit|mains_failed|on_battery|on_bypass|battery_low|power_low|transmitter_fault|transmitter_warning|vswr_alarm|plant_major|plant_minor|battery_fault|charger_fault|panel_fault|charger_warning|module_alarm|input_alarm|charger_alarm|major_alarm|minor_alarm|station_alarm|reciter_alarm|pa_alarm|pmu_alarm|custom_alarm|front_panel_alarm|system_alarm|output_off|charge_low|monitor_alarm|sensor_fault|site_down|broker_down|site_unheard|site_gap|site_rejected"} > 0
        annotations:
          summary: '{{ $labels.device }} on {{ $labels.instance }}: {{ $labels.alarm }}'
