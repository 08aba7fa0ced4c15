package tracking

import (
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// The most that one client's prefixes may come to.
const (
	maxPrefixes    = 4096
	maxPrefixBytes = 1 << 20
)

const (
	thenReenable = " before disabling tracking for this client, and then re-enabling it with a different mode."
	noOverlap    = " Prefixes for a single client must not overlap."
)

func parseOptions(c *engine.Call) (o options, prefixes []string, err error) {
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "bcast"):
			o.broadcast = true
		case c.Is(i, "optin"):
			o.optIn = true
		case c.Is(i, "optout"):
			o.optOut = true
		case c.Is(i, "noloop"):
			o.noLoop = true
		case c.Is(i, "prefix") && hasValue:
			i++
			prefixes = append(prefixes, string(c.Args[i]))
		case c.Is(i, "redirect") && hasValue:
			i++
			err = o.parseRedirect(c, i)
		default:
			err = command.ErrSyntax
		}
	}
	return o, prefixes, err
}

func (o *options) parseRedirect(c *engine.Call, i int) error {
	if o.redirect != nil {
		return resp.Error("ERR A client can only redirect to a single other client")
	}
	id, err := c.Int(i)
	if err != nil {
		return err
	}
	o.redirect = c.Engine.Sessions.ByID(id)
	if o.redirect == nil {
		return resp.Error("ERR The client ID you want redirect to does not exist")
	}
	return nil
}

// checkOptions refuses options that contradict each other, or those of the tracker
// that is on, which may be nil.
func checkOptions(t *tracker, o options, prefixes []string) error {
	switch {
	case len(prefixes) > 0 && !o.broadcast:
		return resp.Error("ERR PREFIX option requires BCAST mode to be enabled")
	case t != nil && t.broadcast != o.broadcast:
		return resp.Error("ERR You can't switch BCAST mode on/off" + thenReenable)
	case o.broadcast && o.selective():
		return resp.Error("ERR OPTIN and OPTOUT are not compatible with BCAST")
	case o.optIn && o.optOut:
		return resp.Error("ERR You can't specify both OPTIN mode and OPTOUT mode")
	case t == nil:
		return checkPrefixes(nil, prefixes)
	case o.optIn && t.optOut, o.optOut && t.optIn:
		return resp.Error("ERR You can't switch OPTIN/OPTOUT mode" + thenReenable)
	}
	return checkPrefixes(t.prefixes, prefixes)
}

func checkPrefixes(existing, added []string) error {
	size := 0
	for _, list := range [...][]string{existing, added} {
		for _, prefix := range list {
			size += len(prefix)
		}
	}
	if len(existing)+len(added) > maxPrefixes || size > maxPrefixBytes {
		return resp.Errorf("ERR a client may track at most %d prefixes, of %d bytes in all", maxPrefixes, maxPrefixBytes)
	}
	for i, prefix := range added {
		if other, found := overlapping(prefix, existing); found {
			return resp.Errorf("ERR Prefix '%s' overlaps with an existing prefix '%s'."+noOverlap, prefix, other)
		}
		if other, found := overlapping(prefix, added[i+1:]); found {
			return resp.Errorf("ERR Prefix '%s' overlaps with another provided prefix '%s'."+noOverlap, prefix, other)
		}
	}
	return nil
}

func overlapping(prefix string, others []string) (string, bool) {
	for _, other := range others {
		if strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) {
			return other, true
		}
	}
	return "", false
}

func (s *service) setTracking(c *engine.Exclusive) error {
	o, prefixes, err := parseOptions(c.Call)
	if err != nil {
		return err
	}
	// What this transaction has changed so far is for those who listened then.
	s.broadcast(c.Call)
	switch {
	case c.Is(2, "on"):
		return s.turnOn(c, o, prefixes)
	case !c.Is(2, "off"):
		return command.ErrSyntax
	}
	if t := s.trackerOf(c.Session()); t != nil {
		s.remove(c, t)
		s.attached.Get(c.Session()).tracker, c.Session().InOrder = nil, false
		c.FlushPushes()
	}
	return c.Reply.OK()
}

func (s *service) turnOn(c *engine.Exclusive, o options, prefixes []string) error {
	t := s.trackerOf(c.Session())
	if err := checkOptions(t, o, prefixes); err != nil {
		return err
	}
	if t == nil {
		t = &tracker{session: c.Session()}
		s.attached.Ensure(c.Session()).tracker = t
	}
	if o.broadcast && len(prefixes) == 0 {
		prefixes = []string{""}
	}
	for _, prefix := range prefixes {
		s.prefixes.add(t, prefix)
	}
	s.configure(c, t, o)
	return c.Reply.OK()
}

func (s *service) setCaching(c *engine.Call) error {
	t := s.trackerOf(c.Session())
	switch yes, no := c.Is(2, "yes"), c.Is(2, "no"); {
	case t == nil:
		return resp.Error("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case yes && !t.optIn:
		return resp.Error("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case no && !t.optOut:
		return resp.Error("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !yes && !no:
		return command.ErrSyntax
	}
	t.excepted = true
	return c.Reply.OK()
}

func getRedirect(c *engine.Call) error { return c.Reply.Int(StatusOf(c.Session()).Redirect) }

func (s *service) describe(c *engine.Call) error {
	flags, prefixes := []string{"off"}, []string(nil)
	if t := s.trackerOf(c.Session()); t != nil {
		flags, prefixes = t.flagNames(), t.prefixes
	}
	out := c.Reply
	out.Map(3)
	out.String("flags")
	out.Set(len(flags))
	for _, flag := range flags {
		out.String(flag)
	}
	out.String("redirect")
	out.Int(StatusOf(c.Session()).Redirect)
	out.String("prefixes")
	return out.Strings(prefixes...)
}

func (t *tracker) flagNames() []string {
	names := []string{"on"}
	for _, flag := range []struct {
		name string
		on   bool
	}{
		{"bcast", t.broadcast},
		{"optin", t.optIn},
		{"caching-yes", t.optIn && t.excepted},
		{"optout", t.optOut},
		{"caching-no", t.optOut && t.excepted},
		{"noloop", t.noLoop},
		{"broken_redirect", t.broken.Load()},
	} {
		if flag.on {
			names = append(names, flag.name)
		}
	}
	return names
}
