#!/bin/sh
# Makes radiobridge a systemd service. Run it as root: sudo sh install.sh
# It keeps a config that is there, so it is safe to run again, as after an upgrade.
set -eu
command=/opt/radiobridge/bin/radiobridge
config=/etc/radiobridge/radiobridge.yaml
[ "$(id -u)" = 0 ] || { echo "This needs root: sudo sh $0" >&2; exit 1; }
[ -x "$command" ] || { echo "There is no $command. Install radiobridge, and export the service again." >&2; exit 1; }
cd "$(dirname "$0")"

id radiobridge >/dev/null 2>&1 || useradd --system --user-group --shell /usr/sbin/nologin radiobridge
mkdir -p -m 755 /etc/radiobridge /etc/udev/rules.d /usr/local/bin
mkdir -p -m 750 /var/lib/radiobridge  # now, so that a check before the first start can leave its notes there
chown radiobridge: /var/lib/radiobridge
# For everyone's PATH, and sudo's.
[ /usr/local/bin/radiobridge -ef "$command" ] || ln -sf "$command" /usr/local/bin/radiobridge

[ -e /etc/udev/rules.d/77-radiobridge.rules ] || install -m 644 77-radiobridge.rules /etc/udev/rules.d/
{ udevadm control --reload && udevadm trigger --subsystem-match=tty; } 2>/dev/null ||
  echo "udev is not running, so its rule takes effect at the next boot."

install -m 644 radiobridge.service /etc/systemd/system/
systemctl daemon-reload
systemctl --quiet enable radiobridge

[ -e /etc/radiobridge/environment ] || install -m 600 /dev/null /etc/radiobridge/environment
if [ -e "$config" ]; then
  echo "Kept $config. To run what is installed now: sudo systemctl restart radiobridge"
else
  "$command" init "$config"
fi
chgrp radiobridge "$config"
chmod 640 "$config"
