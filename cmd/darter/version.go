package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/engine"
)

// commit is set with -ldflags=-X by a build that has no repository, such as the image's.
var commit string

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version, and the commit that it was built from.", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) { fmt.Println(version()) },
	}
}

func version() string {
	stamps := map[string]string{}
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range build.Settings {
			stamps[setting.Key] = setting.Value
		}
	}
	source := cmp.Or(commit, stamps["vcs.revision"], "unknown")
	if stamps["vcs.modified"] == "true" {
		source += "-modified"
	}
	return fmt.Sprintf("darter %s (Redis %s), commit %s, %s %s/%s",
		engine.Version, engine.RedisVersion, source, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
