package cluster

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/pace"
)

// The values of cluster-preferred-endpoint-type.
const (
	byIP       = "ip"
	byHostname = "hostname"
	byNothing  = "unknown-endpoint"
)

const (
	maxNameBytes = 255

	announcementCall = bus.Method[struct{}, layout.Announcement]("/announcement")
)

var hostnameLetters = regexp.MustCompile(`^[A-Za-z0-9.-]*$`)

// announcer keeps the names that nodes go by, beside their addresses.
type announcer struct {
	hostname, nodeName, endpointType *config.String
	sentinelPorts                    func() (plain, secure int)
	// asked has a layout.Announcement for each node that has told it directly, by id.
	asked sync.Map
}

func (n *Node) declareAnnouncement(t *config.Table) {
	name := func(spec config.Spec, parse func(text, old string) (string, error)) *config.String {
		return config.Custom(t, spec, parse, func(name string) string { return name })
	}
	n.hostname = name(config.Spec{Name: "cluster-announce-hostname",
		Help: "The DNS name that clients may reach this node by. Nodes do not use it."}, parseHostname)
	n.nodeName = name(config.Spec{Name: "cluster-announce-human-nodename",
		Help: "A name for this node in the logs of all nodes."}, parseNodeName)
	n.endpointType = t.Enum(config.Spec{Name: "cluster-preferred-endpoint-type", Default: byIP,
		Help: "What this node sends clients to: a node's address, its hostname if it has one, or only its port."}, byIP, byHostname, byNothing)
	announcementCall.Serve(n.Bus, func(context.Context, struct{}) (layout.Announcement, error) { return n.ownAnnouncement(), nil })
}

func parseHostname(text, _ string) (string, error) {
	switch {
	case len(text) > maxNameBytes:
		return "", errors.New("Hostnames must be less than 256 characters")
	case !hostnameLetters.MatchString(text):
		return "", errors.New("Hostnames may only contain alphanumeric characters, hyphens or dots")
	}
	return text, nil
}

// parseNodeName takes what Redis or Valkey does, but for what would break a line of the log or swell the map.
func parseNodeName(text, _ string) (string, error) {
	switch {
	case len(text) > maxNameBytes:
		return "", errors.New("Announced human node name must be less than 256 bytes")
	case !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) || strings.ContainsAny(text, "!#$%&()*+;<>?@[]^{|}~"):
		return "", errors.New("Announced human node name contained invalid character")
	}
	return text, nil
}

// AnnounceSentinel has the node tell the others of its Sentinel's ports. Call it before Open.
func (n *Node) AnnounceSentinel(ports func() (plain, secure int)) { n.sentinelPorts = ports }

func (n *Node) ownAnnouncement() layout.Announcement {
	own := layout.Announcement{Hostname: n.hostname.Get(), Name: n.nodeName.Get()}
	if n.sentinelPorts != nil {
		own.SentinelPort, own.SentinelTLSPort = n.sentinelPorts()
	}
	return own
}

// AnnouncementOf returns what a node of the map announces, even if the map lacks that.
func (n *Node) AnnouncementOf(node *layout.Node) layout.Announcement {
	if node.ID == n.ID {
		return n.ownAnnouncement()
	}
	if told, ok := n.asked.Load(node.ID); ok && node.Speaks() == layout.FirstProtocol {
		return told.(layout.Announcement)
	}
	return node.Announcement
}

// HostOf returns the host that clients are sent to for a node, in a reply that must name one.
func (n *Node) HostOf(node *layout.Node) string {
	if n.endpointType.Get() == byHostname {
		return cmp.Or(n.AnnouncementOf(node).Hostname, node.Host)
	}
	return node.Host
}

// endpointOf is HostOf for a reply in which an empty host means the one that the client has used.
func (n *Node) endpointOf(node *layout.Node) string {
	if n.endpointType.Get() == byNothing {
		return ""
	}
	return n.HostOf(node)
}

// askForAnnouncements stands in for the map while a leader of the first protocol writes that.
// Such a map has every node speak the first protocol, even this one.
func (n *Node) askForAnnouncements(ctx context.Context) {
	for ctx.Err() == nil {
		timeout := n.policy().Timeout
		round, cancel := context.WithTimeout(ctx, timeout)
		var calls sync.WaitGroup
		if m := n.Map(); m != nil && m.Node(n.ID) != nil && m.Node(n.ID).Speaks() == layout.FirstProtocol {
			for _, node := range m.Nodes {
				if node.ID != n.ID && !node.Down {
					calls.Go(func() { n.askForAnnouncement(round, node.ID) })
				}
			}
		}
		calls.Wait()
		cancel()
		_ = pace.Sleep(ctx, timeout) // the loop's condition sees the end
	}
}

func (n *Node) askForAnnouncement(ctx context.Context, id string) {
	told, err := announcementCall.Call(ctx, n.Bus, id, struct{}{})
	if _, lacksCall := errors.AsType[bus.Refusal](err); lacksCall {
		n.asked.Delete(id)
	} else if err == nil {
		n.asked.Store(id, told)
	}
}
