package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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
}

var (
	saveSetting  = regexp.MustCompile(`(?m)(--|^\s*)save(\s|$)`)
	redisVersion = regexp.MustCompile(`v=(\S+)`)
)

func findPrograms(ctx context.Context, o *options) ([]program, error) {
	common := []string{"--port", "{port}", "--dir", "{dir}", "--bind", loopback}
	noSnapshots := []string{"--save", ""}

	help, err := exec.CommandContext(ctx, o.darter, "--help").CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("running darter (build it, or give --darter): %w", err)
	}
	darter := program{name: report.DarterName, path: o.darter, args: slices.Concat(common, []string{"--shards", "{shards}"})}
	if saveSetting.Match(help) {
		darter.args = append(darter.args, noSnapshots...)
	}

	version, err := exec.CommandContext(ctx, o.redis, "--version").Output()
	if err != nil {
		return nil, fmt.Errorf("running Redis (install it, or give --redis): %w", err)
	}
	redis := program{name: report.RedisName, path: o.redis, args: slices.Concat(common, noSnapshots)}
	if match := redisVersion.FindSubmatch(version); match != nil {
		redis.version = string(match[1])
	}

	programs := []program{darter, redis}
	for _, other := range o.others {
		name, line, _ := strings.Cut(other, "=")
		words := strings.Fields(line)
		if name == "" || len(words) < 2 || !strings.Contains(line, "{port}") {
			return nil, fmt.Errorf("--server %q is not NAME=COMMAND LINE with {port} in it", other)
		}
		if name == report.FloorName || slices.ContainsFunc(programs, func(p program) bool { return p.name == name }) {
			return nil, fmt.Errorf("--server: the name %q is taken", name)
		}
		for i, word := range words {
			if word == `""` || word == `''` {
				words[i] = ""
			}
		}
		programs = append(programs, program{name: name, path: words[0], args: words[1:]})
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
