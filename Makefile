PYTHON ?= python3
BIN := .venv/bin
PEERS := mosquitto mosquitto-clients snmp snmpd snmptrapd smitools prometheus prometheus-snmp-exporter \
	monitoring-plugins-standard ser2net chromium fonts-dejavu-core faketime systemd curl openssl git

.PHONY: demo install test lint peers generate zabbix bench soak fuzz

demo: install
	@$(BIN)/radiobridge demo

install: .venv/.demo

test: .venv/.test peers
	$(BIN)/pytest -q -n 4 --dist worksteal

bench: .venv/.test peers
	scripts/install-peers gcc libc6-dev libsnmp-dev
	$(BIN)/python -m benchmarks $(ONLY)

soak: .venv/.test peers
	$(BIN)/python -m tests.soak --minutes $(or $(MINUTES),30) --seed $(or $(SEED),1) $(SABOTAGE:%=--sabotage %)

fuzz: .venv/.test
	$(BIN)/pip install -q -e '.[fuzz]'
	$(BIN)/python -m tests.fuzz --seconds $(or $(SECONDS),60) $(ONLY)

zabbix: .venv/.test
	scripts/install-peers postgresql zabbix-server-pgsql zabbix-frontend-php php-cli php-pgsql
	$(BIN)/pytest -q -s tests/exporters/snmp/zabbix_run.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: .venv/.test
	scripts/install-peers $(PEERS)
	scripts/fetch-ietf-mibs
	scripts/install-home-assistant

generate: .venv/.test
	$(BIN)/radiobridge export mibs mibs
	$(BIN)/radiobridge export grafana config/grafana
	$(BIN)/radiobridge export prometheus config/prometheus
	$(BIN)/python -m tests.exporters.snmp.record
	$(BIN)/python scripts/reference.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "radiobridge needs Python 3.11: try make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		scripts/install-peers "$$($(PYTHON) -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')"
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[demo]'
	@touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[demo,test]'
	@touch $@ .venv/.demo
