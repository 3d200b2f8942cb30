# One image for every role. From the checkout: docker build -f deploy/Dockerfile -t wissel:local .

# Any image with glibc, libstdc++ and Python 3.11 or later, venv included. On another processor
# than x86_64 it also needs apt-get and Python's header files.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS runtime
# A generic target, so that the kernel compiled here loads on any processor of this architecture.
ENV PATH=/opt/wissel/bin:/usr/local/bin:/usr/bin:/bin \
    NUMBA_CACHE_DIR=/opt/wissel/kernel \
    NUMBA_CPU_NAME=generic

FROM runtime AS build
# For a build without a network, from a folder of wheels.
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS=
WORKDIR /source
COPY requirements.lock ./
# On Linux, pymetis has a wheel for x86_64 only. Elsewhere, as on arm64, it is compiled here.
RUN if [ "$(uname -m)" != x86_64 ]; then \
        compiled=--no-binary=pymetis \
        && apt-get update && apt-get install --yes --no-install-recommends g++; \
    fi \
    && python3 -m venv /opt/wissel \
    && pip install --no-cache-dir --no-compile --no-deps --only-binary :all: $compiled \
        -r requirements.lock
COPY . ./
# Bytecode that is tied to its source's time would go stale, since copying may round that time.
RUN pip install --no-cache-dir --no-compile --no-deps . \
    && pip check \
    && python -m compileall -f -qq -j 0 -x '/tests?/' --invalidation-mode unchecked-hash /opt/wissel \
    && python -c "from wissel import solvers; solvers.warm_up()" \
    && chmod -R a+rX /opt/wissel

FROM runtime
# Python's own images leave the library's bytecode out, and a read-only root could never keep it.
RUN python3 -m compileall -f -qq -x '/(tests?|site-packages)/' --invalidation-mode unchecked-hash \
    "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"
COPY --from=build /opt/wissel /opt/wissel
RUN install -d -o 10001 -g 10001 /data
ENV WISSEL_HOST=0.0.0.0 \
    WISSEL_PORT=8080
USER 10001:10001
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["python", "-S", "-c", "\
import http.client, os, sys; \
service = http.client.HTTPConnection('127.0.0.1', int(os.environ['WISSEL_PORT'])); \
service.request('GET', '/readyz'); \
sys.exit(service.getresponse().status != 200)"]
ENTRYPOINT ["wissel"]
CMD ["--help"]
