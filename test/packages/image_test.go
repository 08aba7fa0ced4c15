package packages

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/darterdb/darter/test/harness"
)

// TestTheImagesCommands runs them on this machine, with loopback for the containers' network.
func TestTheImagesCommands(t *testing.T) {
	t.Parallel()
	harness.Need(t, "wget")
	dockerfile := read(t, root, "Dockerfile")
	require.Regexp(t, `^[1-9]\d*:`, last(t, `^USER (.+)`, dockerfile))
	require.Equal(t, last(t, `^WORKDIR (.+)`, dockerfile), last(t, `^VOLUME (.+)`, dockerfile))

	source := t.TempDir()
	run(t, root, "sh", "-c", `git archive HEAD | tar -xC "$0"`, source)
	run(t, source, "env", "COMMIT="+head(t), "sh", "-c", last(t, `^RUN (.*go build.*)`, dockerfile))
	var entrypoint []string
	require.NoError(t, json.Unmarshal([]byte(last(t, `^ENTRYPOINT (.+)`, dockerfile)), &entrypoint))
	binary := filepath.Join(source, last(t, `^COPY --from=build /src/(\S+) /usr/local/bin/`+entrypoint[0]+`$`, dockerfile))

	container := func() harness.Launch {
		launch := harness.Launch{Path: binary, Flags: slices.Concat(entrypoint[1:], []string{"--bind", "127.0.0.1"})}
		for _, match := range regexp.MustCompile(`(?m)^ENV (.+)`).FindAllStringSubmatch(dockerfile, -1) {
			launch.Env = append(launch.Env, strings.ReplaceAll(match[1], `"`, ""))
		}
		launch.Env = append(launch.Env, "DARTER_HTTP_PORT="+strconv.Itoa(harness.FreePort(t)))
		return launch
	}
	check := last(t, `^HEALTHCHECK .* CMD (.+)`, dockerfile)
	healthy := func(server *harness.Server) bool {
		cmd := exec.Command("sh", "-c", check)
		cmd.Env = append([]string{"PATH=" + os.Getenv("PATH")}, server.Env...)
		return cmd.Run() == nil
	}

	t.Run("one container is healthy while it serves", func(t *testing.T) {
		server := mainJob(t, container())
		harness.Eventually(t, "the health check passes", func() bool { return healthy(server) })
		server.Stop()
		require.False(t, healthy(server))
	})

	t.Run("the compose file's nodes outlive their primary", func(t *testing.T) {
		var compose struct {
			Services map[string]struct {
				Command     []string
				Environment map[string]string
			}
		}
		text := regexp.MustCompile(`\$\{(\w+):\?.*\}`).ReplaceAllString(read(t, root, "deploy/compose.yml"), "the-$1")
		require.NoError(t, yaml.Unmarshal([]byte(text), &compose))
		require.Len(t, compose.Services, 3)

		var nodes []*harness.Server
		var addresses []string
		for _, name := range slices.Sorted(maps.Keys(compose.Services)) {
			launch, service := container(), compose.Services[name]
			local := strings.NewReplacer(append(addresses, name, "localhost")...)
			for _, word := range service.Command {
				launch.Flags = append(launch.Flags, local.Replace(word))
			}
			for variable, value := range service.Environment {
				launch.Env = append(launch.Env, variable+"="+value)
			}
			node := harness.Start(t, launch)
			nodes, addresses = append(nodes, node), append(addresses, name+":6379", "localhost:"+strconv.Itoa(node.Port))
		}
		clients := make([]*harness.Client, len(nodes))
		for i, node := range nodes {
			harness.Eventually(t, "the health check passes", func() bool { return healthy(node) })
			clients[i] = node.Dial(t)
			clients[i].Must("AUTH", "the-PASSWORD")
		}
		harness.Eventually(t, "both replicas follow", func() bool {
			return strings.Count(clients[0].Do("INFO", "replication").Text, "state=online") == 2 &&
				strings.Contains(clients[0].Do("CLUSTER", "INFO").Text, "cluster_groups_unsteady:0")
		})
		harness.Eventually(t, "there are three voters", func() bool {
			return strings.Contains(clients[0].Do("CLUSTER", "INFO").Text, "cluster_voters:3")
		})
		clients[0].Expect("+OK", "SET", "greeting", "hello")
		nodes[0].Kill()
		harness.Eventually(t, "a replica takes over", func() bool {
			return clients[1].Do("GET", "greeting").Text == "hello" || clients[2].Do("GET", "greeting").Text == "hello"
		})
	})
}
