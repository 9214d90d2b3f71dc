# From the top of the repository: docker build -f docker/Dockerfile -t willis .
# Any base with Python 3.11 or later, venv and glibc 2.35 or later will do.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

ENV PATH=/opt/willis/bin:$PATH XDG_DATA_HOME=/var/lib NUMBA_CACHE_DIR=/var/cache/willis

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY drivers /src/drivers
COPY monitor /src/monitor
COPY dashboard /src/dashboard
COPY willis /src/willis
COPY docker/health.py /opt/willis/health.py

RUN python3 -m venv /opt/willis \
    && pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --uid 10001 --home-dir /var/lib/willis --shell /usr/sbin/nologin willis \
    && install -d -o willis -g willis -m 750 /var/lib/willis /var/cache/willis

USER 10001
WORKDIR /var/lib/willis
RUN python -c "from monitor.engine.warm_up import warm_up; warm_up()"

VOLUME /var/lib/willis
EXPOSE 8000
# On another kind of processor the kernels are compiled again, so the start may be slow.
HEALTHCHECK --interval=10s --timeout=8s --start-period=180s CMD ["python", "/opt/willis/health.py"]
ENTRYPOINT ["willis"]
CMD ["serve", "--host", "0.0.0.0"]
