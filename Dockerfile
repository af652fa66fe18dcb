FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/myoserve \
    && /opt/myoserve/bin/pip install --no-cache-dir --constraint requirements.lock ".[cluster]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home myoserve \
    && install --directory --owner myoserve /data /home/myoserve/.cache
COPY --from=build /opt/myoserve /opt/myoserve
ENV PATH=/opt/myoserve/bin:$PATH MYOSERVE_DATA_DIR=/data
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=15s --start-period=30s CMD ["python", "-m", "service.cli", "health"]
CMD ["myoserve", "serve", "--host", "0.0.0.0"]
