package main

import (
	"cmp"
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

// maxIOThreads is the most that Redis takes.
const maxIOThreads = 128

// A peer is a server that darter is judged against, in the oldest version that will do.
type peer struct {
	name, binary, flag, variable string
	major, minor                 int
}

var (
	redisPeer  = peer{report.RedisName, "redis-server", "--redis", "BENCH_REDIS", 8, 8}
	valkeyPeer = peer{report.ValkeyName, "valkey-server", "--valkey", "BENCH_VALKEY", 9, 1}

	versionLine = regexp.MustCompile(`^(\w+) server v=((\d+)\.(\d+)\S*)`)
)

func (p peer) usage() string {
	return fmt.Sprintf("%s's binary (default $%s, then the user's cache folder, then PATH)", p.name, p.variable)
}

// home is where the peer is to be installed.
func (p peer) home() string {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = "bin"
	}
	return filepath.Join(cache, "darter-peers", fmt.Sprintf("%s-%d.%d", p.binary, p.major, p.minor))
}

// find looks no further than a path that was given, by the flag or the variable.
func (p peer) find(ctx context.Context, given string) (_ program, err error) {
	paths := []string{filepath.Join(p.home(), "bin", p.binary), p.binary}
	if path := cmp.Or(given, os.Getenv(p.variable)); path != "" {
		paths = []string{path}
	}
	for _, path := range paths {
		var version string
		version, err = p.check(ctx, path)
		if err == nil {
			return program{name: p.name, path: path, args: commonArgs, version: version}, nil
		}
	}
	return program{}, fmt.Errorf("%s %d.%d or later is needed: %w\nName it with %s or $%s, or install it:\n  micromamba create -y -p %q -c conda-forge %s=%d.%d.0",
		p.name, p.major, p.minor, err, p.flag, p.variable, p.home(), p.binary, p.major, p.minor)
}

func (p peer) check(ctx context.Context, path string) (version string, _ error) {
	output, err := exec.CommandContext(ctx, path, "--version").Output()
	if err != nil {
		return "", err
	}
	match := versionLine.FindStringSubmatch(string(output))
	if match == nil {
		return "", fmt.Errorf("%s gives its version as %.60q", path, output)
	}
	major, _ := strconv.Atoi(match[3])
	minor, _ := strconv.Atoi(match[4])
	if match[1] != p.name || slices.Compare([]int{major, minor}, []int{p.major, p.minor}) < 0 {
		return "", fmt.Errorf("%s is %s %s", path, match[1], match[2])
	}
	return match[2], nil
}

// withThreadedPeers adds each peer again with I/O threads, if there are several cores.
// The plain one stays, since threads are not always the faster.
func withThreadedPeers(programs []program, cores int) (all []program) {
	for _, p := range programs {
		all = append(all, p)
		if cores > 1 && report.IsPeer(p.name) {
			p.name += report.Threaded
			p.args = slices.Concat(p.args, []string{"--io-threads", strconv.Itoa(min(cores, maxIOThreads))})
			all = append(all, p)
		}
	}
	return all
}

// redisTool finds a program that comes with Redis: the one beside the server, or else on PATH.
func (s *session) redisTool(name string) (string, error) {
	beside := filepath.Join(filepath.Dir(named(s.programs, report.RedisName).path), name)
	for _, path := range []string{beside, name} {
		if found, err := exec.LookPath(path); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%s is %w", name, report.ErrUnavailable)
}
