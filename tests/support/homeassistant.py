"""Real Home Assistant, from the venv that scripts/install-home-assistant makes."""

import json
import shutil
from collections import defaultdict
from pathlib import Path

from tests.support.peers import home_assistant
from tests.support.programs import ROOT, Process
from tests.support.waiting import until


class HomeAssistant(Process):
    """It keeps its registries in `folder`, so that it can be restarted."""

    def __init__(self, folder, broker, automations="", units="metric"):
        """`automations` is the text of its automations.yaml. It has the shipped blueprints."""
        python = home_assistant()
        self.folder = home = folder / "home-assistant"
        shutil.copytree(ROOT / "config/home-assistant/blueprints", home / "blueprints")
        if automations:
            (home / "automations.yaml").write_text(automations)
        main = Path(__file__).with_name("homeassistant_main.py")
        # Without -I, this file would be taken for the package of the same name.
        super().__init__(python, "-I", main, home, broker.port, units)

    async def ready(self):
        self._read, self._reports = 0, defaultdict(list)
        await until(lambda: self.reports("started") or self.process.returncode is not None, timeout=120)
        assert self.reports("started"), self.output

    async def shut_down(self):
        self.type("")
        assert await self.process.wait() == 0

    async def restart(self):
        await self.shut_down()
        await self.start()

    def reports(self, kind):
        fresh, newline, _ = self.output[self._read :].rpartition("\n")
        self._read += len(fresh + newline)
        for line in fresh.splitlines():
            if line.startswith('{"report"'):
                report = json.loads(line)
                self._reports[report["report"]].append(report)
        return self._reports[kind]

    def _latest(self, kind):
        latest = {report["id"]: report["state"] for report in self.reports(kind)}
        return {key: state for key, state in latest.items() if state}

    @property
    def states(self):
        """By entity id: `state` and the attributes."""
        return self._latest("state")

    def state(self, entity_id):
        return self.states.get(entity_id, {}).get("state")

    def history(self, entity_id):
        return [report["state"] for report in self.reports("state") if report["id"] == entity_id and report["state"]]

    @property
    def entities(self):
        """Those registered in this run, disabled ones too."""
        return self._latest("entity")

    @property
    def devices(self):
        return {device["name"]: device for device in self._latest("device").values()}

    @property
    def notifications(self):
        return [note for key, note in self._latest("notification").items() if key.startswith("radiobridge_")]

    @property
    def complaints(self):
        """The warnings and errors in its log."""
        return [f"{report['logger']}: {report['text']}" for report in self.reports("log")]

    def fire(self, event, **data):
        self.type(json.dumps({"event": event, "data": data}))

    def call(self, service, entity_id, **data):
        self.type(json.dumps({"service": service, "data": {"entity_id": entity_id, **data}}))
