# From the repository's root: docker build -f deploy/docker/Dockerfile -t wetwell .
ARG PYTHON=python:3.11.14-slim-bookworm

FROM ${PYTHON} AS build
WORKDIR /src
COPY pyproject.toml README.md requirements.lock ./
COPY monitor monitor
RUN python -m venv /opt/wetwell && /opt/wetwell/bin/pip install --no-cache-dir --constraint requirements.lock ".[sql,opcua]"

FROM ${PYTHON}
RUN groupadd --gid 8640 wetwell \
    && useradd --uid 8640 --gid 8640 --home-dir /var/lib/wetwell --shell /usr/sbin/nologin wetwell \
    && install -d -o wetwell -g wetwell /var/lib/wetwell
COPY --from=build /opt/wetwell /opt/wetwell
ENV PATH=/opt/wetwell/bin:$PATH PYTHONUNBUFFERED=1
# Docker restarts a container that exits, but not one that is unhealthy, so a hung daemon ends itself.
ENV WETWELL_WATCHDOG=120
USER 8640:8640
WORKDIR /var/lib/wetwell
VOLUME /var/lib/wetwell
EXPOSE 8640
ENTRYPOINT ["wetwell"]
CMD ["run", "/etc/wetwell/station.yaml"]
