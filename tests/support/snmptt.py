"""snmptt behind snmptrapd, as a trap console."""

from typing import NamedTuple

from tests.support.netsnmp import MIBS, Snmptrapd, environment
from tests.support.peers import program
from tests.support.programs import run
from tests.support.waiting import until


class Filed(NamedTuple):
    name: str
    severity: str
    sender: str
    line: str


async def convert_mib(folder):
    """The events that snmpttconvertmib makes of our MIB."""
    events, mib = folder / "converted.conf", MIBS / "RADIOBRIDGE-MIB.txt"
    status, output = await run(program("snmpttconvertmib"), f"--in={mib}", f"--out={events}", env=environment(folder))
    assert (status, "Failed translations:       0" in output) == (0, True), output
    return events


class Console(Snmptrapd):
    def __init__(self, folder, events, *, handling, **options):
        """`handling` has the lines for snmptrapd.conf that pass traps to snmptt."""
        super().__init__(folder, **options)
        self._filed, ini = self.folder / "filed.log", self.folder / "snmptt.ini"
        self._filed.touch()
        ini.write_text(
            "[General]\nmode = standalone\n"
            f"[Logging]\nlog_enable = 1\nlog_file = {self._filed}\nlog_format = |$N|$s|$aA|$Fz\nsyslog_enable = 0\n"
            f"syslog_system_enable = 0\n[TrapFiles]\nsnmptt_conf_files = {events}\n"
        )
        self.more = [handling.replace("/usr/sbin/snmptt", f"{program('snmptt')} --ini={ini}")]

    async def files(self, name, count=1):
        """Wait for this many with this name, and give them all."""

        def found():
            lines = self._filed.read_text(errors="replace").split("\n")[:-1]
            return [filed for line in lines if (filed := Filed(*line.split("|", 4)[1:])).name == name]

        await until(lambda: len(found()) >= count)
        return found()
