from tests.exporters.snmp.rig import READ, WRITE, Rig
from tests.support.netsnmp import MIBS, v2c
from tests.support.waiting import until


async def test_a_hubs_trap_names_its_own_row_which_acknowledges_at_the_site(network):
    south, north = await network.site("south"), await network.site("north")
    rig = Rig(await network.hub(), MIBS)
    async with rig.receiver() as trapd:
        communities, target = [{"name": WRITE, "write": True}], {"address": trapd.address, "community": READ}
        rig.site.config["snmp"] = {"listen": "127.0.0.1:0", "communities": communities, "targets": [target]}
        await rig.site.reload()
        await until(lambda: rig.site.values("north.dev") and rig.site.values("south.dev"))
        for count, site in enumerate((south, north), 1):
            site.beacon.simulator.announce("emergency", "300")
            await trapd.receives("rbAlarmRaised", count)
        row = trapd.received("rbAlarmRaised")[-1].values["rbNotifyAlarmIndex"]
        assert (row, north.beacon.alarms["emergency:300"].number) == ("2", 1)
        assert await rig.manager(v2c(WRITE)).set(f"rbAlarmAck.{row}", "i", "1") == "noError"
        await trapd.receives("rbAlarmCleared")
        assert [found.values["rbNotifyAlarmIndex"] for found in trapd.received("rbAlarmCleared")] == [row]
    assert (list(north.beacon.alarms), list(south.beacon.alarms)) == ([], ["emergency:300"])
