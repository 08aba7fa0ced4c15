package client

import (
	"context"
	"crypto/rand"
	"strconv"
	"time"
)

// MGet reads string keys on any nodes, in one round trip to each. Missing keys
// are left out. The values are not from one instant.
func (c *Client) MGet(ctx context.Context, keys ...string) (map[string]string, error) {
	cmds := make([]*command, len(keys))
	for i, key := range keys {
		cmds[i] = repeatable("GET", key)
	}
	if err := c.do(ctx, cmds...); err != nil {
		return nil, err
	}
	values := make(map[string]string, len(keys))
	for _, cmd := range cmds {
		if value, ok := cmd.reply.(string); ok {
			values[cmd.key] = value
		}
	}
	return values, nil
}

// Dedup marks keys as seen for ttl, and returns those that no call with this name had marked.
// With an error it still returns the new ones that it knows of, as no later call will.
func (c *Client) Dedup(ctx context.Context, name string, ttl time.Duration, keys ...string) (fresh []string, err error) {
	// A mark of its own lets a retry recognize what its first attempt did.
	batch := rand.Text()[:13] + ":"
	cmds := make([]*command, len(keys))
	for i, key := range keys {
		cmds[i] = repeatable("SET", "seen:"+name+":"+key, batch+strconv.Itoa(i), "NX", "GET", "PX", millis(ttl))
	}
	err = c.do(ctx, cmds...)
	for i, cmd := range cmds {
		if cmd.node != nil && cmd.Err == nil && (cmd.reply == nil || cmd.reply == batch+strconv.Itoa(i)) {
			fresh = append(fresh, keys[i])
		}
	}
	return fresh, err
}
