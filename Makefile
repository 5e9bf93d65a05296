PYTHON ?= python3
BIN := .venv/bin
# The second name pins what builds the package, which newer releases of pip keep apart.
PIP := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt $(BIN)/pip
PYTEST := pytest -q -n 4 --dist worksteal $(if $(EVERY_PEER),--every-peer)
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo PYTHONDONTWRITEBYTECODE=1)
PIN := $(BIN)/uv pip compile -q --upgrade --universal --python-version 3.11 --no-header --no-annotate

ifeq ($(origin PYTHON)$(wildcard $(BIN)/python),command line$(BIN)/python)
ifneq ($(shell $(PYTHON) --version),$(shell $(BIN)/python --version))
$(error .venv was made with another Python than $(PYTHON): remove .venv first)
endif
endif

.PHONY: demo install wheel systemd screenshot test test-oldest lint peers constraints generate zabbix grafana home-assistant bench soak cluster fuzz

demo: install
	@$(BIN)/radiobridge demo

install: .venv/.demo

wheel: | $(BIN)/pip
	$(PIP) wheel -q --no-deps -w dist .

test: .venv/.test peers
	@$(BIN)/$(PYTEST)

# The extras come second, as they could lift a dependency above its lower bound.
test-oldest: .venv/.test peers
	$(BIN)/uv venv -q --clear --python $(BIN)/python .peers/oldest
	$(BIN)/uv pip install -q --python .peers/oldest --resolution lowest-direct -e .
	.peers/oldest/bin/radiobridge --help >/dev/null
	$(BIN)/uv pip freeze -q --python .peers/oldest --exclude-editable >.peers/oldest/pins.txt
	$(BIN)/uv pip install -q --python .peers/oldest -c .peers/oldest/pins.txt -e '.[demo,test]'
	@.peers/oldest/bin/$(PYTEST)

bench: .venv/.test peers
	scripts/install-peers gcc libc6-dev libsnmp-dev
	$(BIN)/python -m benchmarks $(ONLY)

soak: .venv/.test peers
	$(BIN)/python -m tests.soak --minutes $(or $(MINUTES),30) --seed $(or $(SEED),1) \
		$(SABOTAGE:%=--sabotage %) $(FREEZE:%=--freeze %)

cluster: .venv/.test
	scripts/install-peers mosquitto-clients snmp snmptrapd
	scripts/fetch-ietf-mibs
	[ -x .peers/rabbitmq/bin/rabbitmq-server ] || micromamba create -q -y -p $(CURDIR)/.peers/rabbitmq -c conda-forge 'rabbitmq-server>=4.2,<4.3'
	$(BIN)/python -m tests.cluster

systemd: .venv/.test
	scripts/install-peers debootstrap systemd-container iproute2 git
	$(AS_ROOT) $(BIN)/pytest -q -p no:cacheprovider --durations=0 tests/manual/systemd_run.py

screenshot: .venv/.test peers
	$(BIN)/python -m tests.manual.screenshot

fuzz: .venv/.test
	$(PIP) install -q -e '.[fuzz]'
	$(BIN)/python -m tests.fuzz --seconds $(or $(SECONDS),60) $(ONLY)

zabbix: .venv/.test
	scripts/install-peers postgresql zabbix-server-pgsql zabbix-frontend-php php-cli php-pgsql
	$(BIN)/pytest -q -s tests/exporters/snmp/zabbix_run.py

home-assistant: .venv/.test
	scripts/install-peers mosquitto mosquitto-clients
	[ -x .peers/python-3.14/bin/python ] || micromamba create -q -y -p $(CURDIR)/.peers/python-3.14 -c conda-forge 'python>=3.14.2,<3.15'
	scripts/install-home-assistant .peers/python-3.14/bin/python .peers/home-assistant-current
	HOME_ASSISTANT=.peers/home-assistant-current $(BIN)/$(PYTEST) --every-peer tests/exporters/mqtt/home_assistant

grafana: .venv/.test
	scripts/install-grafana-packages
	$(BIN)/pytest -q tests/exporters/prometheus/grafana_run.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A peer that cannot be installed stops nothing here. Whatever needs it says that it is missing.
peers: .venv/.test
	-scripts/install-peers $$($(BIN)/python -m tests.support.peers)
	-scripts/install-chromium
	-scripts/fetch-ietf-mibs
	-scripts/install-home-assistant

constraints: .venv/.test
	$(PIN) pyproject.toml --all-extras --group build -o constraints.txt
	$(PIN) tests/support/home-assistant.in -o tests/support/home-assistant.txt

generate: .venv/.test
	$(BIN)/radiobridge export mibs mibs
	$(BIN)/radiobridge export grafana config/grafana
	$(BIN)/radiobridge export prometheus config/prometheus
	$(BIN)/radiobridge export home-assistant config/home-assistant
	cp bridge/cli/service/radiobridge.service config/systemd/
	cp bridge/cli/service/77-radiobridge.rules config/udev/
	cp bridge/cli/service/acl config/mosquitto/
	$(BIN)/python -m tests.exporters.snmp.record
	$(BIN)/python scripts/reference.py
	$(BIN)/python -m scripts.config_reference

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "radiobridge needs Python 3.11 or later: try make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		scripts/install-peers "$$($(PYTHON) -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')"
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) install -q -e '.[demo]'
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) install -q -e '.[demo,test]'
	@touch $@ .venv/.demo
