#!/bin/sh
# make-secrets.sh FOLDER [show]: makes those passwords of docker-compose.yml that FOLDER lacks.
set -eu
umask 077
cd "$1"

# The user of each image, who alone may read that service's files.
BRIDGE=10001 MOSQUITTO=1883 GRAFANA=472

give() {
  [ "$(id -u)" != 0 ] || chown "$2:$2" "$1"
}

secret() {
  if [ ! -s "$1" ]; then
    od -An -N16 -tx1 /dev/urandom | tr -d ' \n' >"$1.new"
    mv "$1.new" "$1"
  fi
  give "$1" "$2"
}

secret grafana_admin $GRAFANA
secret snmp_community $BRIDGE
secret mqtt_bridge $BRIDGE
for user in viewer operator homeassistant; do
  secret "mqtt_$user" 0
done

for file in mqtt_*; do
  printf '%s:%s\n' "${file#mqtt_}" "$(cat "$file")"
done >passwords.new
mosquitto_passwd -U passwords.new
give passwords.new $MOSQUITTO
mv passwords.new passwords

if [ "${2:-}" = show ]; then
  for file in grafana_admin snmp_community mqtt_*; do
    printf '%-20s %s\n' "$file" "$(cat "$file")"
  done
fi
