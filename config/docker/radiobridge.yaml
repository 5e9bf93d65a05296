# The bridge of docker-compose.yml. After an edit: docker compose restart radiobridge
name: hilltop

# While no device is listed, simulated ones run, as the site `demo`. ../radiobridge.yaml has an example of each family.
devices:
  # tx1:
  #   type: sti_rfi
  #   url: telnet://192.0.2.10

# 0.0.0.0 is the container's own network. docker-compose.yml decides who else can reach it.
http:
  listen: 0.0.0.0:9825

snmp:
  listen: 0.0.0.0:1161
  communities:
    - name: {file: /secrets/snmp_community}

mqtt:
  url: mqtt://mosquitto:1883
  username: bridge
  password: {file: /secrets/mqtt_bridge}
