# A site with every family and every exporter. docs/reference/configuration.md explains the keys.
# It needs SNMP_COMMUNITY, SNMP_AUTH, SNMP_PRIVACY and MQTT_PASSWORD in the environment.
name: hilltop

devices:
  tx1:
    type: sti_rfi
    url: telnet://192.0.2.10
    allow: [clear_faults, power_setpoint, shelve]
    limits:
      power_setpoint: {max: 110}  # what the licence permits
  radio1:
    type: gme_cm
    url: /dev/serial/by-id/usb-FTDI_FT232R_A1-if00-port0
  scanner:
    type: uniden_sds
    url: udp://192.0.2.11:50536
  ani:
    type: cimarron_c25
    url: tcp://192.0.2.12:4001
    format: standard
    aliases: units.csv
  mobile:
    type: johnson_9800
    url: /dev/serial/by-id/usb-FTDI_FT232R_B2-if00-port0

alarms:
  weak_pages:
    device: tx1
    point: forward_power
    below: 80
    clear: 90
    when: {point: transmitting, is: true}
    severity: major
  poor_signal:
    device: radio1
    point: rssi
    below: -108
    clear: -102
    for: 1m
  stuck_mic: warning

snmp:
  listen: 127.0.0.1:1161  # 0.0.0.0 lets other machines in
  communities:
    - name: ${SNMP_COMMUNITY}
  users:
    - name: noc
      auth: sha256
      auth_password: ${SNMP_AUTH}
      privacy: aes128
      privacy_password: ${SNMP_PRIVACY}
      write: true
  targets:
    - address: 192.0.2.1:162
      user: noc
      inform: true

mqtt:
  url: mqtts://broker.example:8883
  username: hilltop
  password: ${MQTT_PASSWORD}

http:
  listen: 127.0.0.1:9825
