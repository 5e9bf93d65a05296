BEGIN TRANSACTION;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, epoch TEXT NOT NULL, time REAL NOT NULL, device TEXT NOT NULL,
    type TEXT NOT NULL, fields TEXT NOT NULL, worth INTEGER NOT NULL);
INSERT INTO "events" VALUES(1,'e18751b9d08d3863',1.79784665107165074352e+09,'ani','emergency','{"unit_id": "300", "message": "EMRGNCY", "channel": 1, "device_time": "2026-12-21T09:50:51", "raw": "00000300 EMRGNCY  09:50:51 12/21/26 CH 01"}',2);
INSERT INTO "events" VALUES(2,'e18751b9d08d3863',1.79784665107174348834e+09,'ani','alarm_raised','{"alarm": "emergency", "alarm_id": "emergency:300", "severity": "critical", "text": "Emergency: unit 300", "since": "2026-12-21T09:50:51.071Z", "unit_id": "300", "count": 1}',2);
CREATE TABLE notes (space TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (space, key)) WITHOUT ROWID;
INSERT INTO "notes" VALUES('alarm','["ani", "emergency:300"]','{"device": "ani", "key": "emergency", "severity": "critical", "text": "Emergency: unit 300", "since": 1797846651.0716884, "origin": "latched", "unit_id": "300", "alias": "", "acknowledged": false, "count": 1, "shelved_until": null, "announced": true, "number": 1}');
INSERT INTO "notes" VALUES('alarms','last_number','1');
INSERT INTO "notes" VALUES('cursor','mqtt','0');
INSERT INTO "notes" VALUES('journal','epochs','["e18751b9d08d3863"]');
INSERT INTO "notes" VALUES('journal','opened','1797846650.783347');
CREATE INDEX events_by_worth ON events (worth, seq);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',2);
COMMIT;
PRAGMA user_version = 1;
