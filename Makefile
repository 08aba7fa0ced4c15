GO ?= go
# Extra arguments for `make run` and the bench targets.
ARGS ?=
# The port of the console and the HTTP API under `make run`.
HTTP_PORT ?= 8080
# What `make dist` builds for, and where it puts the packages.
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DIST ?= dist

# Building, testing and linting all compile the same way, so they share Go's cache.
export CGO_ENABLED := 0
export GOFLAGS += -trimpath

.PHONY: build run test race soak fuzz cover lint node-packages lint-node cross dist bench bench-scale bench-matrix bench-report pgo docs clean

# A profile makes Go compile every package again, so only what is run or shipped uses it.
test race soak fuzz cover lint cross docs: GOFLAGS += -pgo=off

build:
	$(GO) build -buildvcs=auto -o bin/darter ./cmd/darter

run: build
	mkdir -p data
	@echo "The console is at http://localhost:$(HTTP_PORT)/"
	bin/darter --dir data --http-port $(HTTP_PORT) $(ARGS)

# Most tests wait for their servers, so more run at once than there may be cores.
test:
	$(GO) test -vet=off -p 3 ./...

# Tests under the race detector, which needs a C compiler. Any others may be named.
RACE ?= ./test/order ./test/blocking ./test/replication ./test/cluster
race:
	CGO_ENABLED=1 $(GO) test -vet=off -race $(RACE)

# Every test, with those that take minutes or gigabytes.
soak:
	TEST_SOAK=1 $(GO) test -p 1 -timeout 2h ./...

# The share of statements that the tests reach, in their own processes and in the
# servers that they start. `go tool cover -html bin/cover/profile` shows the rest.
COVER := $(CURDIR)/bin/cover
cover:
	rm -rf "$(COVER)" && mkdir -p "$(COVER)/counts"
	TEST_COVER_DIR="$(COVER)/counts" $(GO) test -vet=off -p 3 -timeout 30m -cover -coverpkg=./... ./... -args -test.gocoverdir="$(COVER)/counts"
	$(GO) tool covdata textfmt -i "$(COVER)/counts" -o "$(COVER)/all"
	grep -Ev "^$$($(GO) list -m)/test/|\.(pb|connect)\.go:" "$(COVER)/all" >"$(COVER)/profile"
	@$(GO) tool cover -func "$(COVER)/profile" | awk -v least=85 '/^total:/ { share = $$NF + 0 } \
		END { printf "%.1f%% of statements are covered; the least allowed is %d%%\n", share, least; exit share < least }'

# Each fuzz target in turn, or those that match FUZZ. An input that fails is kept in its package's testdata.
FUZZ ?= .
FUZZTIME ?= 10m
fuzz:
	grep -rEo --include='*_test.go' '^func Fuzz[A-Za-z0-9_]*' . | grep -E '$(FUZZ)' | sort | while IFS=': ' read -r file _ target; do \
		$(GO) test -vet=off -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x "$${file%/*}" || exit 1; \
	done

lint:
	$(GO) vet ./...
	golangci-lint run ./...

# The libraries without which the tests of Node clients skip.
node-packages:
	npm --prefix test/clients/node ci --no-audit --no-fund
	npm --prefix client/ts ci --no-audit --no-fund

lint-node:
	npm --prefix test/clients/node run lint
	npm --prefix client/ts run lint

# This only shows that they compile, which is quicker without the optimizer.
UNOPTIMIZED = -gcflags='all=-N -l -dwarf=false' -ldflags=-s
cross:
	GOOS=linux GOARCH=arm64 $(GO) build $(UNOPTIMIZED) -o /dev/null ./cmd/darter
	GOOS=darwin GOARCH=arm64 $(GO) build $(UNOPTIMIZED) -o /dev/null ./cmd/darter

dist:
	GO="$(GO)" deploy/dist.sh "$(DIST)" $(PLATFORMS)

# Each run saves its results under its starting time, and draws them. It needs Redis and Valkey,
# and says how to get them. ARGS='--only page' runs the rows of docs/performance.md.
PLOT ?= bin/bench.svg
bench: build
	$(GO) run ./bench/compare --darter bin/darter --json bin/bench/$$(date +%Y%m%d-%H%M%S).json --plot $(PLOT) $(ARGS)

# GET/SET from one core to all. ARGS=--help says how to send the load from another host.
bench-scale: build
	$(GO) run ./bench/compare scale --darter bin/darter --json bin/scale.json --plot bin/scale.svg $(ARGS)

# The memory matrix alone. ARGS=--help says how to pick cells, and to reuse the peers' figures.
bench-matrix: build
	$(GO) run ./bench/compare matrix --darter bin/darter --json bin/matrix.json $(ARGS)

# The tables and the plot of saved runs, where a later run's row replaces an earlier one's.
# ARGS=--page shows only the rows of docs/performance.md, with no goals or verdicts.
RESULTS ?= $(sort $(wildcard bin/bench/*.json))
bench-report:
	@$(GO) run ./bench/compare render --plot $(PLOT) $(ARGS) $(RESULTS)

# Records the profile by which Go optimises the server.
pgo: build
	bench/profile.sh bin/darter cmd/darter/default.pgo

# Rewrites docs/commands.md and docs/configuration.md from the server's tables.
docs:
	$(GO) test ./cmd/darter -run GeneratedPages -update

clean:
	rm -rf bin dist client/ts/dist client/ts/build

# Regenerates the gRPC code. It needs protoc; the plugins' versions are those in go.mod.
.PHONY: proto
proto:
	$(GO) build -o bin/ google.golang.org/protobuf/cmd/protoc-gen-go connectrpc.com/connect/cmd/protoc-gen-connect-go
	PATH="$(CURDIR)/bin:$$PATH" protoc -I netio/httpapi/rpc \
		--go_out=paths=source_relative:netio/httpapi/rpc \
		--connect-go_out=paths=source_relative,package_suffix,simple:netio/httpapi/rpc darterv1/darter.proto
	PATH="$(CURDIR)/bin:$$PATH" protoc -I cluster/admin \
		--go_out=paths=source_relative:cluster/admin \
		--connect-go_out=paths=source_relative,package_suffix,simple:cluster/admin adminv1/admin.proto
