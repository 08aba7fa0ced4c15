package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/darterdb/darter/bench/compare/report"
)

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
	return filepath.Join(cache, "darter-bench", fmt.Sprintf("%s-%d.%d", p.binary, p.major, p.minor))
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
