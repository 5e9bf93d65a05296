FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
ENV PIP_CONSTRAINT=/src/constraints.txt PIP_BUILD_CONSTRAINT=/src/constraints.txt
RUN python -m venv /opt/radiobridge && /opt/radiobridge/bin/pip install --no-cache-dir ".[notify]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --groups dialout --shell /usr/sbin/nologin radiobridge \
    && install -d -o radiobridge -g radiobridge /var/lib/radiobridge
COPY --from=build /opt/radiobridge /opt/radiobridge
# The state goes to /var/lib/radiobridge/<name>.
ENV PATH=/opt/radiobridge/bin:$PATH XDG_STATE_HOME=/var/lib PYTHONUNBUFFERED=1
USER 10001
VOLUME /var/lib/radiobridge
EXPOSE 9825/tcp 1161/udp
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:9825'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["radiobridge"]
CMD ["run", "-c", "/etc/radiobridge/radiobridge.yaml"]
