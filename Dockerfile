FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /darter ./cmd/darter

FROM alpine:3.22
RUN adduser -D -H darter && mkdir /data && chown darter /data
COPY --from=build /darter /usr/local/bin/darter
USER darter
WORKDIR /data
# Protected mode still refuses other hosts until DARTER_REQUIREPASS is set, or
# DARTER_PROTECTED_MODE=no.
ENV DARTER_BIND="* -::*"
EXPOSE 6379
ENTRYPOINT ["darter"]
