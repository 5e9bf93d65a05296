"""Real Alertmanager and amtool."""

from tests.support.peers import program
from tests.support.programs import Process, free_port, listening, run
from tests.support.waiting import until


async def amtool(*arguments):
    """Its output. It must find nothing wrong."""
    status, output = await run(program("amtool"), *arguments)
    assert status == 0, output
    return output


def add_webhook(config, url):
    """Do to the exported alertmanager.yml what its comment tells a user to."""
    text = config.read_text().replace("# webhook_configs:", "webhook_configs:")
    config.write_text(text.replace("#   - url: https://pager.example/hook", f"  - url: {url}"))


def notified(hook):
    """Each alert of each message that a `HookServer` has had, in order."""
    return [alert for post in hook.posts for alert in post["alerts"]]


class Alertmanager(Process):
    def __init__(self, folder, config):
        self._port = free_port()
        self.address = f"127.0.0.1:{self._port}"
        super().__init__(
            program("prometheus-alertmanager"),
            f"--config.file={config}",
            f"--storage.path={folder / 'alertmanager'}",
            f"--web.listen-address={self.address}",
            "--cluster.listen-address=",  # or it listens on every interface
        )

    async def ready(self):
        await until(lambda: listening(self._port))
