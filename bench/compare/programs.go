package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/floor"
	"github.com/darterdb/darter/bench/load"
)

// A program is how to start one kind of server. Its arguments may contain
// {port}, {dir} and {shards}.
type program struct {
	name, path string
	args       []string
	version    string
	exposure   exposure
	// If set, these replace loopback and no login.
	host, password string
	// isBare marks the reference server, which may know only GET and SET.
	isBare bool
	// hasIOBackend is false for a darter from before that setting.
	hasIOBackend bool
}

var commonArgs = []string{"--port", "{port}", "--dir", "{dir}", "--bind", "{host}", "--save", ""}

func named(programs []program, name string) program {
	return programs[slices.IndexFunc(programs, func(p program) bool { return p.name == name })]
}

func findPrograms(ctx context.Context, o *options) ([]program, error) {
	help, err := exec.CommandContext(ctx, o.darter, "--help").CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("running darter (build it, or give --darter): %w", err)
	}
	darter := program{name: report.DarterName, path: o.darter, args: slices.Concat(commonArgs, []string{"--shards", "{shards}"})}
	darter.hasIOBackend = strings.Contains(string(help), "io-backend")
	redis, redisErr := redisPeer.find(ctx, o.redis)
	valkey, valkeyErr := valkeyPeer.find(ctx, o.valkey)
	if err := errors.Join(redisErr, valkeyErr); err != nil {
		return nil, err
	}

	programs := []program{darter, redis, valkey}
	others := o.others
	if o.reference != "" {
		others = append(slices.Clip(others), o.reference)
	}
	for _, other := range others {
		name, line, _ := strings.Cut(other, "=")
		words := strings.Fields(line)
		if name == "" || len(words) < 2 || !strings.Contains(line, "{port}") {
			return nil, fmt.Errorf("the server %q is not NAME=COMMAND LINE with {port} in it", other)
		}
		if name == report.FloorName || report.IsPeer(name) || slices.ContainsFunc(programs, func(p program) bool { return p.name == name }) {
			return nil, fmt.Errorf("the server name %q is taken", name)
		}
		for i, word := range words {
			if word == `""` || word == `''` {
				words[i] = ""
			}
		}
		programs = append(programs, program{name: name, path: words[0], args: words[1:], isBare: other == o.reference})
	}
	// Servers run in their scratch directories, where a relative path means something else.
	for i, p := range programs {
		found, err := exec.LookPath(p.path)
		if err != nil {
			return nil, err
		}
		programs[i].path, err = filepath.Abs(found)
		if err != nil {
			return nil, err
		}
	}
	return programs, nil
}

// startFloor runs this binary again as the floor, so that it is pinned and
// charged for its CPU time like any other server.
func startFloor(ctx context.Context, c load.Config, shards int, cores []int) (*server, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	config, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	args := []string{report.FloorName, "--port", "{port}", "--shards", "{shards}", "--load", string(config)}
	return start(ctx, program{name: report.FloorName, path: self, args: args}, shards, cores)
}

func floorCommand() *cobra.Command {
	var port, shards int
	var config string
	cmd := &cobra.Command{
		Use:   report.FloorName,
		Short: "Serve canned replies on loopback",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c := load.Default()
			if err := json.Unmarshal([]byte(config), &c); err != nil {
				return fmt.Errorf("--load: %w", err)
			}
			generator, err := load.New(c)
			if err != nil {
				return err
			}
			replies, ok := generator.CannedReplies()
			if !ok {
				return errors.New("canned replies cannot stand in for this workload")
			}
			return floor.Serve(cmd.Context(), loopback+":"+strconv.Itoa(port), shards, replies)
		},
	}
	cmd.Flags().IntVar(&port, "port", 6379, "the port to listen on")
	cmd.Flags().IntVar(&shards, "shards", 1, "event loops")
	cmd.Flags().StringVar(&config, "load", "{}", "the load to answer, as the config in darter bench's JSON")
	return cmd
}
