// Command example is a product catalog in SQLite, behind darter's caching patterns.
//
//	GET    /products/{id}  cache-aside, with a local cache and a count of views
//	PUT    /products/{id}  write-through, under a rate limit
//	GET    /carts/{id}     read through the queue
//	PUT    /carts/{id}     write-behind
//	POST   /restock        a batch of deliveries, each applied once, under a lock
//
// It is a module of its own, so that darter does not depend on SQLite or cgo.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/darterdb/darter/client"
)

func main() {
	url := flag.String("darter", "redis://localhost:6379", "darter's URL")
	path := flag.String("db", "shop.db", "the SQLite file")
	addr := flag.String("listen", "localhost:8000", "the address to serve")
	flag.Parse()
	if err := run(*url, *path, *addr); err != nil {
		log.Fatal(err)
	}
}

func run(url, path, addr string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	db, err := openDatabase(path)
	if err != nil {
		return err
	}
	defer db.Close()
	darter, err := client.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer darter.Close()

	shop := newShop(darter, db)
	go shop.carts.Run(ctx)
	server := &http.Server{Addr: addr, Handler: shop.routes(), ReadTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.ListenAndServe() }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	// Carts need no flush: their queue is on the server, for the next process to drain.
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return errors.Join(server.Shutdown(ctx), shop.views.Flush(ctx))
}
