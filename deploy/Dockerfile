# Build from the repository's root: docker build --file deploy/Dockerfile --tag doorkeeper .

FROM rust:1.95-slim-bookworm AS build
WORKDIR /build
COPY Cargo.toml Cargo.lock askama.toml build.rs ./
COPY src src
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/build/target \
    cargo install --locked --path . --root /usr/local && mkdir /state

# This base image has the C library and the root certificates, but no shell.
FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /usr/local/bin/doorkeeper /usr/local/bin/doorkeeper
COPY --from=build --chown=65532:65532 /state /var/lib/doorkeeper
# Relative paths, such as config/, keys/ and data/, are resolved from this folder.
WORKDIR /var/lib/doorkeeper
ENV DOORKEEPER_ENV=production
# The user is numeric, so that Kubernetes can verify that it is not root.
USER 65532:65532
# The gateway listens on 6100, or with --domain on 80 and 443.
EXPOSE 80 443 6100
ENTRYPOINT ["/usr/local/bin/doorkeeper"]
