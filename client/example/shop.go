package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/darterdb/darter/client"
)

var (
	errBadRequest = errors.New("bad request")
	errTooFast    = errors.New("too many edits")
)

type shop struct {
	darter   *client.Client
	table    productTable
	cache    *client.Cache[product]
	products *client.WriteThrough[product]
	carts    *client.WriteBehind[cart]
	views    *client.Counter
	edits    *client.Limiter
}

func newShop(darter *client.Client, db *sql.DB) *shop {
	cache := client.NewCache[product](darter, "products", client.CacheOptions{Stale: time.Minute, LocalEntries: 10_000})
	carts := client.NewCache[cart](darter, "carts", client.CacheOptions{})
	return &shop{
		darter: darter, table: productTable{db}, cache: cache,
		products: client.NewWriteThrough(cache, productTable{db}, 10*time.Minute),
		carts:    client.NewWriteBehind(carts, cartTable{db}, time.Hour, client.QueueOptions{}),
		views:    darter.Counter("views", client.CounterOptions{Batch: time.Second}),
		edits:    darter.Limiter("edits", client.Rate{Count: 10, Period: time.Minute}),
	}
}

func (s *shop) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /products/{id}", handler(s.getProduct))
	mux.Handle("PUT /products/{id}", handler(s.putProduct))
	mux.Handle("GET /carts/{id}", handler(s.getCart))
	mux.Handle("PUT /carts/{id}", handler(s.putCart))
	mux.Handle("POST /restock", handler(s.restock))
	return http.MaxBytesHandler(mux, 1<<20)
}

func (s *shop) getProduct(r *http.Request) (any, error) {
	p, err := s.products.Get(r.Context(), r.PathValue("id"))
	return p, errors.Join(err, s.views.Add(r.Context(), 1))
}

func (s *shop) putProduct(r *http.Request) (any, error) {
	p, err := decode[product](r)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	decision, err := s.edits.Allow(r.Context(), host, 1)
	if err != nil {
		return nil, err
	}
	if !decision.Allowed {
		return nil, fmt.Errorf("%w: try again in %v", errTooFast, decision.RetryAfter)
	}
	return p, s.products.Set(r.Context(), r.PathValue("id"), p)
}

func (s *shop) getCart(r *http.Request) (any, error) {
	return s.carts.Get(r.Context(), r.PathValue("id"))
}

func (s *shop) putCart(r *http.Request) (any, error) {
	c, err := decode[cart](r)
	if err != nil {
		return nil, err
	}
	return c, s.carts.Set(r.Context(), r.PathValue("id"), c)
}

// restock takes deliveries by id, and applies each at most once: one that fails is not taken again.
func (s *shop) restock(r *http.Request) (any, error) {
	deliveries, err := decode[map[string]struct {
		Product string
		Amount  int
	}](r)
	if err != nil {
		return nil, err
	}
	lock, err := s.darter.Lock(r.Context(), "restock", 10*time.Second)
	if err != nil {
		return nil, err
	}
	ctx := context.WithoutCancel(r.Context())
	fresh, dedupErr := s.darter.Dedup(ctx, "deliveries", 24*time.Hour, slices.Sorted(maps.Keys(deliveries))...)
	amounts := map[string]int{}
	for _, id := range fresh {
		amounts[deliveries[id].Product] += deliveries[id].Amount
	}
	return fresh, errors.Join(dedupErr, s.table.restock(ctx, lock.Token, amounts),
		s.cache.Invalidate(ctx, slices.Collect(maps.Keys(amounts))...), lock.Unlock(ctx))
}

func decode[T any](r *http.Request) (body T, err error) {
	if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
		return body, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	return body, nil
}

type handler func(*http.Request) (any, error)

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch reply, err := h(r); {
	case err == nil:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(reply) // it fails only if the caller has left
	case errors.Is(err, client.ErrNotFound):
		http.NotFound(w, r)
	case errors.Is(err, errBadRequest):
		http.Error(w, err.Error(), http.StatusBadRequest)
	case errors.Is(err, errTooFast):
		http.Error(w, err.Error(), http.StatusTooManyRequests)
	default:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	}
}
