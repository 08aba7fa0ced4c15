package main

import (
	"context"
	"fmt"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// idleTime outlasts the two seconds after which Redis trims an idle connection's buffers.
const idleTime = 3500 * time.Millisecond

func connectionRows(connections int) []row {
	c := withKeys(100_000)
	at := filled(c)
	at.flags = fmt.Sprint("--maxclients ", connections+100)
	c.Connections = connections
	title := report.Number(float64(connections)) + " connections"
	// Memory comes first, before any connection has left some behind to be used again.
	return []row{
		{name: "memory", title: title + ", idle after one GET, resident memory", setup: at, drive: drive{load: c}, goal: 1,
			metric: metric{unit: "bytes/connection", measure: idleMemory}},
		{name: "rate", title: title + ", GET/SET, one core each, no pipeline", setup: at, drive: drive{load: c, stretch: 2}, metric: throughput, goal: 1},
	}
}

// idleMemory leaves out the kernel's share, which is the same for every server.
func idleMemory(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
	sizes, err := interleave(bed.servers, 1, func(s *server) (float64, error) {
		ctx, disconnect := context.WithCancel(ctx)
		defer disconnect()
		before, err := process.ResidentBytes(s.pid())
		for i := 0; i < r.drive.load.Connections && err == nil; i++ {
			var conn *load.Conn
			conn, err = s.target.Connect(ctx)
			if err == nil {
				conn.Queue("GET", load.Key(i))
				_, err = conn.Flush()
			}
		}
		if err == nil {
			err = sleep(ctx, idleTime)
		}
		if err != nil {
			return 0, err
		}
		after, err := process.ResidentBytes(s.pid())
		// No growth at all counts as a byte, so that there is a ratio.
		return max(float64(after-before)/float64(r.drive.load.Connections), 1), err
	})
	if err == nil {
		err = await(ctx, "the connections have closed", func() bool {
			clients, _ := bed.servers[len(bed.servers)-1].info(ctx, "clients", "connected_clients")
			return clients <= 1
		})
	}
	return byServer(sizes, report.NewFigure), err
}
