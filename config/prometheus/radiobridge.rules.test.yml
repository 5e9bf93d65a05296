# Made by `radiobridge export prometheus`.
# Run it with: promtool test rules radiobridge.rules.test.yml
rule_files:
  - radiobridge.rules.yml
evaluation_interval: 1m
tests:
  - name: RadiobridgeUnreachable fires for the ill bridge only
    interval: 1m
    input_series:
      - series: up{instance="ill",job="radiobridge"}
        values: '0x60'
      - series: up{instance="well",job="radiobridge"}
        values: 1x59 0
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeUnreachable
        exp_alerts:
          - exp_labels:
              instance: ill
              job: radiobridge
              severity: critical
            exp_annotations:
              summary: ill cannot be scraped, so its alarms are not seen here
  - name: RadiobridgeDestinationDown fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_destination_up{instance="ill",destination="broker"}
        values: '0x60'
      - series: radiobridge_destination_up{instance="well",destination="broker"}
        values: 1x57 0x2
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeDestinationDown
        exp_alerts:
          - exp_labels:
              instance: ill
              destination: broker
              severity: major
            exp_annotations:
              summary: ill cannot reach broker
  - name: RadiobridgeBacklog fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_destination_backlog_events{instance="ill",destination="broker"}
        values: 0+100x60
      - series: radiobridge_destination_backlog_events{instance="well",destination="broker"}
        values: 5x60
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeBacklog
        exp_alerts:
          - exp_labels:
              instance: ill
              destination: broker
              severity: minor
            exp_annotations:
              summary: Over 1,000 events wait on ill for broker
  - name: RadiobridgeBacklogOld fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_destination_backlog_age_seconds{instance="ill",destination="broker"}
        values: 0x50 60+60x9
      - series: radiobridge_destination_backlog_age_seconds{instance="well",destination="broker"}
        values: 0x55 60+60x4
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeBacklogOld
        exp_alerts:
          - exp_labels:
              instance: ill
              destination: broker
              severity: major
            exp_annotations:
              summary: An event has waited over 5 minutes on ill for broker
  - name: RadiobridgePollsFailing fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_poll_errors_total{instance="ill",device="tx1"}
        values: 0+6x60
      - series: radiobridge_poll_errors_total{instance="well",device="tx1"}
        values: 0+1x60
      - series: radiobridge_polls_total{instance="ill",device="tx1"}
        values: 0+12x60
      - series: radiobridge_polls_total{instance="well",device="tx1"}
        values: 0+12x60
      - series: radiobridge_device_up{instance="ill",device="tx1"}
        values: 1x60
      - series: radiobridge_device_up{instance="well",device="tx1"}
        values: 1x60
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgePollsFailing
        exp_alerts:
          - exp_labels:
              instance: ill
              device: tx1
              severity: warning
            exp_annotations:
              summary: tx1 is up, but over a quarter of its polls fail
  - name: RadiobridgeCommandUnanswered fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_commands_total{instance="ill",status="unknown"}
        values: 0x55 1x4
      - series: radiobridge_commands_total{instance="well",status="unknown"}
        values: 1x60
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeCommandUnanswered
        exp_alerts:
          - exp_labels:
              instance: ill
              status: unknown
              severity: warning
            exp_annotations:
              summary: 'ill sent a command and got no answer: check what the device is set to'
  - name: RadiobridgeLastPageWeak fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_power_watts{sensor="last_forward",instance="ill",device="tx1"}
        values: 245x9 60x29 stale 60x19
      - series: radiobridge_power_watts{sensor="last_forward",instance="well",device="tx1"}
        values: 10x9 49x50
      - series: radiobridge_power_setpoint_watts{instance="ill",device="tx1"}
        values: 250x39 stale 250x19
      - series: radiobridge_power_setpoint_watts{instance="well",device="tx1"}
        values: 50x14 250x45
      - series: radiobridge_last_page_age_seconds{instance="ill",device="tx1"}
        values: 0x10 60+60x28 stale 1860+60x19
      - series: radiobridge_last_page_age_seconds{instance="well",device="tx1"}
        values: 0x10 60+60x49
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeLastPageWeak
        exp_alerts:
          - exp_labels:
              instance: ill
              device: tx1
              severity: major
            exp_annotations:
              summary: 'tx1 on ill: The last page went out with under half the power that is set'
  - name: RadiobridgeLastPageVswr fires for the ill bridge only
    interval: 1m
    input_series:
      - series: radiobridge_vswr_ratio{sensor="last_isolator",instance="ill",device="tx1"}
        values: 1.15x9 2.2x50
      - series: radiobridge_vswr_ratio{sensor="last_isolator",instance="well",device="tx1"}
        values: 2.2x9 1.9x50
    alert_rule_test:
      - eval_time: 60m
        alertname: RadiobridgeLastPageVswr
        exp_alerts:
          - exp_labels:
              instance: ill
              device: tx1
              severity: minor
            exp_annotations:
              summary: 'tx1 on ill: The last page had a VSWR over 2. Check the antenna system.'
  - name: RadiobridgeDeviceDown fires while device_down is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="device_down",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="device_down",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeDeviceDown
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: device_down
              severity: major
            exp_annotations:
              summary: 'dev1 on hilltop: The device does not answer'
      - eval_time: 1m
        alertname: RadiobridgeDeviceDown
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeDeviceDown
        exp_alerts: []
  - name: RadiobridgeDestinationDownAlarm fires while destination_down is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="destination_down",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="destination_down",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeDestinationDownAlarm
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: destination_down
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: Alarms cannot be delivered'
      - eval_time: 1m
        alertname: RadiobridgeDestinationDownAlarm
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeDestinationDownAlarm
        exp_alerts: []
  - name: RadiobridgeListenerDown fires while listener_down is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="listener_down",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="listener_down",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeListenerDown
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: listener_down
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: A port cannot be opened'
      - eval_time: 1m
        alertname: RadiobridgeListenerDown
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeListenerDown
        exp_alerts: []
  - name: RadiobridgeConfigRejected fires while config_rejected is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="config_rejected",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="config_rejected",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeConfigRejected
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: config_rejected
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: The config on disk is not what runs'
      - eval_time: 1m
        alertname: RadiobridgeConfigRejected
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeConfigRejected
        exp_alerts: []
  - name: RadiobridgeHistoryFailing fires while history_failing is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="history_failing",severity="minor"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="history_failing",severity="minor"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeHistoryFailing
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: history_failing
              severity: minor
            exp_annotations:
              summary: 'bridge on hilltop: The history of readings cannot be stored'
      - eval_time: 1m
        alertname: RadiobridgeHistoryFailing
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeHistoryFailing
        exp_alerts: []
  - name: RadiobridgeJournalFailing fires while journal_failing is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="journal_failing",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="journal_failing",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeJournalFailing
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: journal_failing
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: Events cannot be stored'
      - eval_time: 1m
        alertname: RadiobridgeJournalFailing
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeJournalFailing
        exp_alerts: []
  - name: RadiobridgeJournalLoss fires while journal_loss is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="journal_loss",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="journal_loss",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeJournalLoss
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: journal_loss
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: Events were dropped before they were delivered'
      - eval_time: 1m
        alertname: RadiobridgeJournalLoss
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeJournalLoss
        exp_alerts: []
  - name: RadiobridgeJournalDamaged fires while journal_damaged is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="bridge",alarm="journal_damaged",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="bridge",alarm="journal_damaged",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeJournalDamaged
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: bridge
              alarm: journal_damaged
              severity: major
            exp_annotations:
              summary: 'bridge on hilltop: A state file is damaged'
      - eval_time: 1m
        alertname: RadiobridgeJournalDamaged
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeJournalDamaged
        exp_alerts: []
  - name: RadiobridgeUnkeyUnconfirmed fires while unkey_unconfirmed is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="unkey_unconfirmed",severity="critical"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="unkey_unconfirmed",severity="critical"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeUnkeyUnconfirmed
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: unkey_unconfirmed
              severity: critical
            exp_annotations:
              summary: 'dev1 on hilltop: The transmitter may still be keyed. Check its link. If it is on the air with no page, run Transmit Off in Cruise Control, or switch it off.'
      - eval_time: 1m
        alertname: RadiobridgeUnkeyUnconfirmed
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeUnkeyUnconfirmed
        exp_alerts: []
  - name: RadiobridgeRegistrationLost fires while registration_lost is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="registration_lost",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="registration_lost",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeRegistrationLost
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: registration_lost
              severity: major
            exp_annotations:
              summary: "dev1 on hilltop: The radio is off the trunked network. Check the antenna and that the site is on the air. If the radio is suspended, ask the network's operator."
      - eval_time: 1m
        alertname: RadiobridgeRegistrationLost
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeRegistrationLost
        exp_alerts: []
  - name: RadiobridgeWeatherAlert fires while weather_alert is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="weather_alert",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="weather_alert",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeWeatherAlert
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: weather_alert
              severity: major
            exp_annotations:
              summary: "dev1 on hilltop: Weather alert. Check the weather service's warnings for the site. Then return the scanner to scanning."
      - eval_time: 1m
        alertname: RadiobridgeWeatherAlert
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeWeatherAlert
        exp_alerts: []
  - name: RadiobridgeFormatNeeded fires while format_needed is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="format_needed",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="format_needed",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeFormatNeeded
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: format_needed
              severity: major
            exp_annotations:
              summary: "dev1 on hilltop: Emergencies cannot be recognised. Make the config agree with the C25's serial settings, then key a radio to test it."
      - eval_time: 1m
        alertname: RadiobridgeFormatNeeded
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeFormatNeeded
        exp_alerts: []
  - name: RadiobridgeNoDeviceRegistered fires while no_device_registered is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="no_device_registered",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="no_device_registered",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeNoDeviceRegistered
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: no_device_registered
              severity: major
            exp_annotations:
              summary: 'dev1 on hilltop: The radio only sends invitations, because no device has registered, so no call can be heard. Set opcodes from the service manual so that the bridge can register, or connect the device that does.'
      - eval_time: 1m
        alertname: RadiobridgeNoDeviceRegistered
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeNoDeviceRegistered
        exp_alerts: []
  - name: RadiobridgeMainsFailed fires while mains_failed is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="mains_failed",severity="major"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="mains_failed",severity="major"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeMainsFailed
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: mains_failed
              severity: major
            exp_annotations:
              summary: 'dev1 on hilltop: The mains has failed. Check the breakers and call the utility.'
      - eval_time: 1m
        alertname: RadiobridgeMainsFailed
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeMainsFailed
        exp_alerts: []
  - name: RadiobridgeAlarm fires while unlisted_example is active and not shelved
    interval: 1m
    input_series:
      - series: radiobridge_alarm_active{instance="hilltop",device="dev1",alarm="unlisted_example",severity="minor"}
        values: 1 1 1 stale
      - series: radiobridge_alarm_shelved{instance="hilltop",device="dev1",alarm="unlisted_example",severity="minor"}
        values: 0 1 0 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeAlarm
        exp_alerts:
          - exp_labels:
              instance: hilltop
              device: dev1
              alarm: unlisted_example
              severity: minor
            exp_annotations:
              summary: 'dev1 on hilltop: unlisted_example'
      - eval_time: 1m
        alertname: RadiobridgeAlarm
        exp_alerts: []
      - eval_time: 3m
        alertname: RadiobridgeAlarm
        exp_alerts: []
  - name: RadiobridgeEmergency fires for each unit until it is acknowledged, even while the bridge is away
    interval: 1m
    input_series:
      - series: up{job="radiobridge",instance="hilltop"}
        values: 1 1 0x17 1
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="emergency",severity="critical",site="hilltop",unit_id="301",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: 1 1 stale
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="emergency",severity="critical",site="hilltop",unit_id="302",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: _ 1 stale _x17 1
      - series: radiobridge_alarm_active{job="radiobridge",instance="hilltop",device="ani",alarm="emergency",severity="critical"}
        values: 1 2 stale _x17 1
      - series: radiobridge_alarm_shelved{job="radiobridge",instance="hilltop",device="ani",alarm="emergency",severity="critical"}
        values: 0 0 stale _x17 0
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeEmergency
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:301'
              alias: Engine
      - eval_time: 1m
        alertname: RadiobridgeEmergency
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:302'
              alias: Engine
      - eval_time: 19m
        alertname: RadiobridgeEmergency
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:302'
              alias: Engine
      - eval_time: 20m
        alertname: RadiobridgeEmergency
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: emergency
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Emergency: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani emergency:302'
              alias: Engine
  - name: RadiobridgeManDown fires for each unit until it is acknowledged, even while the bridge is away
    interval: 1m
    input_series:
      - series: up{job="radiobridge",instance="hilltop"}
        values: 1 1 0x17 1
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="man_down",severity="critical",site="hilltop",unit_id="301",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: 1 1 stale
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="man_down",severity="critical",site="hilltop",unit_id="302",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: _ 1 stale _x17 1
      - series: radiobridge_alarm_active{job="radiobridge",instance="hilltop",device="ani",alarm="man_down",severity="critical"}
        values: 1 2 stale _x17 1
      - series: radiobridge_alarm_shelved{job="radiobridge",instance="hilltop",device="ani",alarm="man_down",severity="critical"}
        values: 0 0 stale _x17 0
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeManDown
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:301'
              alias: Engine
      - eval_time: 1m
        alertname: RadiobridgeManDown
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:302'
              alias: Engine
      - eval_time: 19m
        alertname: RadiobridgeManDown
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:302'
              alias: Engine
      - eval_time: 20m
        alertname: RadiobridgeManDown
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: man_down
              severity: critical
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Man down: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani man_down:302'
              alias: Engine
  - name: RadiobridgeStuckMic fires for each unit until it is acknowledged, even while the bridge is away
    interval: 1m
    input_series:
      - series: up{job="radiobridge",instance="hilltop"}
        values: 1 1 0x17 1
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="stuck_mic",severity="minor",site="hilltop",unit_id="301",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: 1 1 stale
      - series: radiobridge_alarm_open{job="radiobridge",instance="hilltop",device="ani",alarm="stuck_mic",severity="minor",site="hilltop",unit_id="302",since="2026-01-01T12:00:00.000Z",alias="Engine"}
        values: _ 1 stale _x17 1
      - series: radiobridge_alarm_active{job="radiobridge",instance="hilltop",device="ani",alarm="stuck_mic",severity="minor"}
        values: 1 2 stale _x17 1
      - series: radiobridge_alarm_shelved{job="radiobridge",instance="hilltop",device="ani",alarm="stuck_mic",severity="minor"}
        values: 0 0 stale _x17 0
    alert_rule_test:
      - eval_time: 0m
        alertname: RadiobridgeStuckMic
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:301'
              alias: Engine
      - eval_time: 1m
        alertname: RadiobridgeStuckMic
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:302'
              alias: Engine
      - eval_time: 19m
        alertname: RadiobridgeStuckMic
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '301'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 301)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:301'
              alias: Engine
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:302'
              alias: Engine
      - eval_time: 20m
        alertname: RadiobridgeStuckMic
        exp_alerts:
          - exp_labels:
              job: radiobridge
              instance: hilltop
              device: ani
              alarm: stuck_mic
              severity: minor
              site: hilltop
              unit_id: '302'
              since: '2026-01-01T12:00:00.000Z'
            exp_annotations:
              summary: 'ani on hilltop: Stuck microphone: Engine (unit 302)'
              description: 'It began at 2026-01-01T12:00:00.000Z, at the site hilltop. Acknowledge it on the status page of hilltop, or there with: radiobridge ack ani stuck_mic:302'
              alias: Engine
