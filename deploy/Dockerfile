# From the top of the checkout: docker build --file deploy/Dockerfile --tag sierra .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY sierra sierra
COPY ontologies ontologies
COPY static static
COPY templates templates
RUN python -m venv /opt/sierra \
    && /opt/sierra/bin/pip install --no-cache-dir --constraint requirements.lock ".[towns]"
# The index of towns is built now, so that the running site needs to write only to its volume.
RUN XDG_CACHE_HOME=/opt/sierra/cache /opt/sierra/bin/python -I -c "from sierra.gazetteer.index import index_file; assert index_file()"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home sierra && install --directory --owner sierra --mode 700 /data
COPY --from=build /opt/sierra /opt/sierra
ENV PATH=/opt/sierra/bin:$PATH
ENV XDG_CACHE_HOME=/opt/sierra/cache
ENV SIERRA_WEB_HOST=0.0.0.0
ENV SIERRA_WEB_PORT=8000
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client, os; site = http.client.HTTPConnection('127.0.0.1', int(os.environ['SIERRA_WEB_PORT'])); site.request('GET', '/healthz'); raise SystemExit(site.getresponse().status != 200)"]
ENTRYPOINT ["sierra"]
CMD ["serve", "/data"]
