%YAML 1.1
---
# For ser2net 4, as /etc/ser2net.yaml on the computer that has the serial ports. One port in each mode; any will do for
# any device. ser2net asks for no password: put in an address that only the bridge can reach.
#
# `local` ignores the modem lines. `kickolduser` lets the bridge back in after a connection died unnoticed.
# Set no banner and no timeout: a banner is noise on the link, and a decoder may be silent for hours.

# url: tcp://192.0.2.12:4001
connection: &raw
  accepter: tcp,192.0.2.12,4001
  connector: serialdev,/dev/serial/by-id/usb-example-a,9600n81,local
  options:
    kickolduser: true

# url: telnet://192.0.2.12:4002
connection: &telnet
  accepter: telnet,tcp,192.0.2.12,4002
  connector: serialdev,/dev/serial/by-id/usb-example-b,9600n81,local
  options:
    kickolduser: true

# url: rfc2217://192.0.2.12:4003
# Here the bridge sets the speed and the framing, from the device's `serial`.
connection: &rfc2217
  accepter: telnet(rfc2217),tcp,192.0.2.12,4003
  connector: serialdev,/dev/serial/by-id/usb-example-c,9600n81,local
  options:
    kickolduser: true
