FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG COMMIT
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -X main.commit=$COMMIT" -o bin/darter ./cmd/darter

FROM alpine:3.22
RUN adduser -D -H -u 10001 darter && mkdir /data && chown darter:darter /data
COPY --from=build /src/bin/darter /usr/local/bin/darter
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
# Protected mode still refuses other hosts until DARTER_REQUIREPASS is set, or
# DARTER_PROTECTED_MODE=no.
ENV DARTER_BIND="* -::*"
ENV DARTER_HTTP_PORT=8080
EXPOSE 6379 8080 16379 16379/udp
HEALTHCHECK --interval=5s --timeout=3s --start-period=5m CMD wget -q -O /dev/null "http://127.0.0.1:$DARTER_HTTP_PORT/ready"
ENTRYPOINT ["darter"]
