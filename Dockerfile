FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /image/fbsql ./cmd/fbsql \
 && mkdir -p /image/data /image/import /image/tmp /image/etc/ssl/certs \
 && cp /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/

FROM scratch
COPY --from=build --chown=65532:65532 /image/ /
USER 65532:65532
# The server refuses this address until it has a user: set FBSQL_ADMIN_PASSWORD at the first start.
ENV FBSQL_SERVE_LISTEN=:55432 FBSQL_SERVE_DATA_DIR=/data FBSQL_SERVE_IMPORT_DIR=/import
VOLUME /data
EXPOSE 55432
ENTRYPOINT ["/fbsql"]
CMD ["serve"]
