package client

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/darterdb/darter/client/internal/retry"
)

// command is a request for the primary of one key.
type command struct {
	retry.Request
	key  string
	args []any
	// pinned keeps it from a ring's other nodes while its own is dead.
	pinned bool

	reply any // nil for a null
	node  *redis.Client
	sent  time.Time // of the last attempt
}

// once makes a command that must not run twice, whose first argument is its key.
func once(name, key string, args ...any) *command {
	return &command{key: key, args: append([]any{name, key}, args...)}
}

// repeatable makes a command that may run twice.
func repeatable(name, key string, args ...any) *command {
	cmd := once(name, key, args...)
	cmd.Repeatable = true
	return cmd
}

// script makes a pinned, repeatable EVAL on two keys with the same hash tag.
func script(source, key, other string, args ...any) *command {
	cmd := &command{key: key, args: append([]any{"EVAL", source, 2, key, other}, args...), pinned: true}
	cmd.Repeatable = true
	return cmd
}

func (cmd *command) pin() *command {
	cmd.pinned = true
	return cmd
}

func (cmd *command) integer() int64 {
	n, _ := cmd.reply.(int64)
	return n
}

func (cmd *command) list() []any {
	list, _ := cmd.reply.([]any)
	return list
}

// do runs commands in one pipeline for each node, and returns the first error.
// Each is retried by itself, so they may run in any order.
func (c *Client) do(ctx context.Context, cmds ...*command) error {
	return c.doWithin(ctx, c.retry, cmds...)
}

func (c *Client) doWithin(ctx context.Context, budget time.Duration, cmds ...*command) error {
	if err := ctx.Err(); err != nil {
		return errors.Join(ErrUnavailable, err)
	}
	pending := cmds
	retry.Loop(ctx, budget, func() bool {
		pending = c.attempt(ctx, pending)
		return len(pending) > 0
	})
	for _, cmd := range cmds {
		if cmd.Err != nil {
			return errors.Join(cmd.Err, ctx.Err())
		}
	}
	return nil
}

// attempt returns the commands that are due another.
func (c *Client) attempt(ctx context.Context, cmds []*command) (again []*command) {
	batches := map[*redis.Client][]*command{}
	for _, cmd := range cmds {
		node, err := c.nodes.primary(ctx, cmd.key, cmd.pinned)
		if err != nil {
			// The others would wait for the same map, one after another.
			outcome := retry.NotRun
			if outcomeOf(err) == retry.Answered {
				outcome = retry.Answered
			}
			for _, cmd := range cmds {
				if cmd.Record(outcome, err) {
					again = append(again, cmd)
				}
			}
			c.nodes.refresh()
			return again
		}
		batches[node] = append(batches[node], cmd)
	}
	if len(batches) == 1 {
		for node, batch := range batches {
			return c.send(ctx, node, batch)
		}
	}
	var mu sync.Mutex
	var group sync.WaitGroup
	for node, batch := range batches {
		group.Go(func() {
			failed := c.send(ctx, node, batch)
			mu.Lock()
			defer mu.Unlock()
			again = append(again, failed...)
		})
	}
	group.Wait()
	return again
}

func (c *Client) send(ctx context.Context, node *redis.Client, batch []*command) (again []*command) {
	pipe, sent := node.Pipeline(), time.Now()
	results := make([]*redis.Cmd, len(batch))
	for i, cmd := range batch {
		results[i] = pipe.Do(ctx, cmd.args...)
	}
	_, pipeErr := pipe.Exec(ctx)
	failed := false
	for i, cmd := range batch {
		reply, err := results[i].Result()
		if errors.Is(err, redis.Nil) {
			err = nil
		} else if err == nil && reply == nil {
			err = pipeErr
		}
		cmd.reply, cmd.node, cmd.sent = reply, node, sent
		outcome := outcomeOf(err)
		failed = failed || outcome != retry.Answered
		if cmd.Record(outcome, err) {
			again = append(again, cmd)
		}
	}
	if failed {
		c.nodes.refresh()
	}
	return again
}

func outcomeOf(err error) retry.Outcome {
	if err == nil || errors.Is(err, redis.ErrClosed) {
		return retry.Answered
	}
	if errors.As(err, new(retry.DialError)) || errors.Is(err, redis.ErrPoolTimeout) || redis.IsMaxClientsError(err) {
		return retry.NotRun
	}
	if reply, ok := errors.AsType[redis.Error](err); ok {
		return retry.OfReply(reply.Error())
	}
	return retry.Unknown
}

// noHook is the base of hooks that need only some of the methods.
type noHook struct{}

func (noHook) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (noHook) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }
func (noHook) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

// dialHook tells a failure to connect from a connection that broke.
type dialHook struct{ noHook }

func (dialHook) DialHook(next redis.DialHook) redis.DialHook {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := next(ctx, network, addr)
		if err != nil {
			return nil, retry.DialError{Err: err}
		}
		return conn, nil
	}
}

// retryHook replaces go-redis's retries, which send a write again after a broken
// connection. The client's own commands are pipelines, and so pass it by.
type retryHook struct {
	noHook
	client *Client
}

func (h retryHook) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		var request retry.Request
		retry.Loop(ctx, h.client.retry, func() bool {
			cmd.SetErr(nil)
			err := next(ctx, cmd)
			outcome := outcomeOf(err)
			if outcome != retry.Answered {
				h.client.nodes.refresh()
			}
			return request.Record(outcome, err)
		})
		return request.Err
	}
}
