"""A reader who follows the guide, page by page, on a site's computer and a NOC's.

Each command is typed as it is written. The reader supplies only what a page says is theirs: a device, a phone, a row.
"""

import re

from tests.manual.computer import CONFIG
from tests.manual.pages import blocks
from tests.support.programs import ROOT
from tests.support.waiting import until

GUIDE = ROOT / "docs/guide"
PORT = "/dev/serial/by-id/usb-FTDI_FT232R-if00-port0"
# In place of ntfy's server.
PHONE = """exec python3 -u -c '
from http.server import BaseHTTPRequestHandler, HTTPServer
class Phone(BaseHTTPRequestHandler):
    def do_POST(self):
        print(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.send_response(200)
        self.end_headers()
server = HTTPServer(("127.0.0.1", 8090), Phone)
print("switched on")
server.serve_forever()'"""
ALARMS = "sudo radiobridge alarms"


class Journey:
    def __init__(self, site, noc):
        self.site, self.noc = site, noc
        self.unread = {(page.stem, block.heading) for page in GUIDE.glob("*.md") for block in blocks(page)}

    async def follow(self, computer, page, heading, yours=()):
        """Does all that stands under the heading that starts so. Returns the last command's job."""
        found = [block for block in blocks(GUIDE / f"{page}.md") if block.heading.startswith(heading)]
        self.unread.discard((page, found[0].heading))
        for _, language, text in found:
            for placeholder, value in dict(yours).items():
                text = text.replace(placeholder, value)
            if named := re.match(r"# (\S+\.yaml)\n", text):
                job = await computer.type(f"mkdir -p $(dirname {named[1]}); cat > {named[1]} <<'END'\n{text}END")
            elif language == "console":
                job = await computer.type(text.splitlines()[0].removeprefix("$ "))
            else:
                job = await {"sh": computer.type, "yaml": computer.edit}[language](text)
        return job

    async def all_of_it(self):
        await self.first_site()
        await self.operator()
        await self.into_a_noc()
        await self.home_assistant()
        await self.fleet()
        await self.troubleshooting()
        await self.profiles()
        await self.upkeep()
        assert self.unread == set()

    async def install(self, computer):
        assert "radiobridge 0.2.0" in (await self.follow(computer, "first-site", "1.")).output
        return (await self.follow(computer, "first-site", "2.")).output

    async def plug_in(self):
        """The port's name goes with the simulator, or the bridge would open whichever pty gets its number next."""
        await self.site.type(f"sudo mkdir -p $(dirname {PORT})")
        self.transmitter = await self.site.simulator("sti_rfi", f"pty:{PORT}")
        await self.site.type(f"sudo chgrp dialout {PORT}; sudo chmod 660 {PORT}")

    async def first_site(self):
        site = self.site
        self.password = re.search(r"password: (\S+)", await self.install(site))[1]
        written = await site.says(f"sudo cat {CONFIG}")
        (shown,) = (block.text for block in blocks(GUIDE / "first-site.md") if "ntfy" in block.text)
        assert re.sub(r"(?m)^(?=.)", "# ", shown) in re.sub(r"(?<=ntfy.sh/)\w+|  # .*", "", written).replace(
            "ntfy.sh/", "ntfy.sh/YOUR-TOPIC"
        )
        await self.plug_in()
        assert "tx1: ok" in (await self.follow(site, "first-site", "3.")).output
        self.phone = phone = await site.start(PHONE)
        await phone.says("switched on")
        await self.follow(site, "first-site", "4.", {"ntfys://ntfy.sh": "ntfy://127.0.0.1:8090"})
        await phone.says('"topic": "YOUR-TOPIC"')
        assert "No alarm is active." in (await self.follow(site, "first-site", "5.")).output
        await site.unplug(self.transmitter)
        await phone.says("does not answer")
        assert "Acknowledged on tx1" in (await self.follow(site, "first-site", "6.")).output
        await self.plug_in()
        await until(lambda: "Cleared" in phone.output, 60)
        await self.log_in()

    async def log_in(self):
        login = f'{{"name": "duty", "password": "{self.password}"}}'
        post = f"curl -s http://127.0.0.1:9825/api/login -H Content-Type:application/json -d '{login}'"
        assert '"operator"' in await self.site.says(post)

    async def emergency(self, unit):
        await self.site.waits_for("curl -s http://127.0.0.1:9825/metrics", 'device_up{device="ani"} 1')
        self.decoder.type(f"emergency {unit}")
        await self.phone.says(f"unit {unit}")

    async def operator(self):
        site = self.site
        self.decoder = await site.simulator("cimarron_c25", "tcp://127.0.0.1:4002")
        await site.edit("devices: {tx1: {interval: 1s}, ani: {type: cimarron_c25, url: 'tcp://127.0.0.1:4002'}}")
        await site.type("sudo radiobridge reload")
        await self.emergency(300)
        assert "Acknowledged on ani" in (await self.follow(site, "operator", "Acknowledge")).output
        assert "no longer under maintenance" in (await self.follow(site, "operator", "Silence")).output
        assert "emergency:300" in (await self.follow(site, "operator", "Find out")).output
        assert ",300," in await site.says("cat callers.csv")

    async def into_a_noc(self):
        site, noc = self.site, self.noc
        assert "is valid" in (await self.follow(site, "noc", "1.")).output
        await self.follow(noc, "first-site", "1.")
        await site.waits_for("curl -s http://127.0.0.1:9825/metrics", 'device_up{device="tx1"} 1')
        walk = (await self.follow(noc, "noc", "2.")).output.splitlines()
        assert walk[:2] == [f"RADIOBRIDGE-MIB::rbDeviceId.{n} = STRING: {id}" for n, id in ((1, "tx1"), (2, "ani"))]
        assert re.fullmatch(
            r'RADIOBRIDGE-STI-MIB::rbStiSensorTemperature.1."pa" = \w+: \d\d\.\d degrees Celsius', *walk[2:]
        )
        console = await self.follow(noc, "noc", "3.")
        await self.follow(site, "noc", "4.")
        await site.unplug(self.transmitter)
        raised = r"rbAlarmRaised.*device_down.*rbNotifyAlarmIndex\S* = \w+: (\d+)\n"
        row = (await until(lambda: re.search(raised, console.output), 60))[1]
        await self.follow(noc, "noc", "5.", {"ROW": row})
        await until(lambda: "rbAlarmAcknowledged" in console.output)
        await self.plug_in()
        await until(lambda: re.search("rbAlarmCleared.*device_down", console.output), 60)
        assert not re.search("Cannot|Unlinked|Undefined|Did not find", console.output)
        prometheus = await self.follow(noc, "noc", "6.")
        await noc.waits_for(
            "curl -s 'http://127.0.0.1:9091/api/v1/query?query=radiobridge_temperature_celsius'", '"pa"'
        )
        await prometheus.stop()

    async def home_assistant(self):
        site = self.site
        await self.follow(site, "home-assistant", "1.")
        assert (await self.follow(site, "home-assistant", "2.")).output.endswith("\nonline\n")
        listen = "mosquitto_sub -h 192.0.2.7 -p 1883 -u homeassistant -P CHANGE-ME-2 -C 1 -W 30"
        assert "power_setpoint" in await site.says(f"{listen} -t 'homeassistant/number/hilltop/+/config'")
        await self.follow(site, "home-assistant", "4.")
        assert "radiobridge: notify of each emergency" in await site.says("cat ha/blueprints/automation/*/*")

    async def fleet(self):
        site, noc = self.site, self.noc
        await self.follow(noc, "first-site", "2.")
        await self.follow(noc, "fleet", "1.")
        await self.follow(noc, "fleet", "2.")
        await self.follow(noc, "fleet", "3.")
        await site.save("broker.pem", await noc.says("cat /etc/radiobridge/broker.pem"))
        await self.follow(site, "fleet", "4.")
        await noc.waits_for("curl -s http://127.0.0.1:9825/metrics", 'device_up{device="hilltop.ani"} 1')
        await self.emergency(301)
        await noc.waits_for("curl -s http://127.0.0.1:9825/api/status", "emergency:301")
        seen = (await self.follow(noc, "fleet", "5.")).output
        assert re.search(r"(?s)hilltop.ani +emergency:301.*is under maintenance", seen)
        assert "did you mean hilltop.bridge?" in await noc.says("sudo radiobridge maintenance hilltop 2h")
        assert "For hours, write 1h" in await noc.says("sudo radiobridge maintenance hilltop.bridge 1")

    async def troubleshooting(self):
        assert "alarm raised" in (await self.follow(self.site, "troubleshooting", "Troubleshooting")).output
        assert "runs" in (await self.site.type("sudo radiobridge run", status=1)).output
        assert "2 of 2 devices could not be tried" in await self.site.says("sudo radiobridge check --connect")
        tried = (await self.follow(self.site, "troubleshooting", "A device")).output
        assert len(re.findall(r"(?m)^\S.*: ok", tried)) == 5, "two devices, the broker, the target and the phone"

    async def profiles(self):
        """What the examples read and raise has tests of its own."""
        site, url = self.site, "modbus://127.0.0.1:5020"
        await site.save("shelter.yaml", blocks(GUIDE / "profiles.md")[0].text)
        await site.simulator("$HOME/shelter.yaml", url)
        await self.follow(site, "profiles", "From a register", {"modbus://192.0.2.21": url})
        await site.waits_for("curl -s http://127.0.0.1:9825/metrics", 'voltage_volts{device="hut",sensor="battery"}')
        await self.follow(site, "profiles", "From a MIB")
        await self.follow(site, "profiles", "From a list")

    async def upkeep(self):
        site = self.site
        await self.follow(site, "upkeep", "Back up")
        assert await site.says("stat -c %a state.zip config.tgz") == "600\n600\n"
        await self.follow(site, "upkeep", "Upgrade")
        assert "emergency:301" in await site.says(ALARMS)
        await self.follow(site, "upkeep", "Remove")
        assert "radiobridge" not in await site.says("ls /etc /var/lib /etc/systemd/system /etc/udev/rules.d")
        await self.install(site)
        await self.follow(site, "upkeep", "Restore")
        assert "emergency:301" in await site.says(ALARMS)
        await self.log_in()
        await self.emergency(302)
