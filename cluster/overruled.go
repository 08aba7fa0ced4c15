package cluster

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
)

// sharedSetting is the handle of a setting that holds for the whole cluster.
type sharedSetting interface {
	Name() string
	Text() string
	Given() (string, bool)
	OnCommit(apply func())
}

// overruledSettings lists the settings that this node was started with, and for which
// the cluster has another value.
//
// The list is made once, from the first map, and can only shrink. An operator who
// changes a setting of a running cluster means to replace what its nodes were started with.
type overruledSettings struct {
	mu        sync.Mutex
	reviewed  bool
	conflicts []conflict
}

type conflict struct{ name, given, inForce string }

// review is called whenever the settings have taken the cluster's values.
func (o *overruledSettings) review(shared []sharedSetting) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, setting := range shared {
		name, inForce := setting.Name(), setting.Text()
		given, wasGiven := setting.Given()
		if !o.reviewed && wasGiven && given != inForce {
			slog.Warn("this node was started with a setting that the cluster overrules", "name", name, "given", given, "in_force", inForce)
			o.conflicts = append(o.conflicts, conflict{name, given, inForce})
		}
		o.conflicts = slices.DeleteFunc(o.conflicts, func(c conflict) bool { return c.name == name && c.inForce != inForce })
	}
	o.reviewed = true
}

// watch lets an operator accept the cluster's value with no restart, by a CONFIG SET to that value.
func (o *overruledSettings) watch(shared []sharedSetting) {
	for _, setting := range shared {
		setting.OnCommit(func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.conflicts = slices.DeleteFunc(o.conflicts, func(c conflict) bool {
				return c.name == setting.Name() && c.inForce == setting.Text()
			})
		})
	}
}

// describe returns the list as a phrase, which is empty if the list is.
func (o *overruledSettings) describe() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	var phrases []string
	for _, c := range o.conflicts {
		phrases = append(phrases, fmt.Sprintf("%s %s (the cluster has %s)", c.name, c.given, c.inForce))
	}
	return strings.Join(phrases, ", ")
}
