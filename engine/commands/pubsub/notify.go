package pubsub

import (
	"errors"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

// eventMask is the value of notify-keyspace-events: the engine's classes of events
// in its low half, and above them the letters that name no such class.
type eventMask uint64

const (
	toKeyspace eventMask = 1 << (32 + iota)
	toKeyevent
	toSubkeyspace
	toSubkeyevent
	toSubkeyspaceItem
	toSubkeyspaceEvent

	toSubkeys    = toSubkeyspace | toSubkeyevent | toSubkeyspaceItem | toSubkeyspaceEvent
	engineEvents = toKeyspace - 1
	commonEvents = eventMask(command.EventModule | command.EventGeneric | command.EventString | command.EventList | command.EventSet |
		command.EventHash | command.EventZSet | command.EventStream | command.EventExpired | command.EventEvicted)
)

type eventLetter struct {
	letter byte
	mask   eventMask
}

// builtInLetters is in the order in which CONFIG GET prints them.
var builtInLetters = []eventLetter{
	{'A', commonEvents},
	{'g', eventMask(command.EventGeneric)},
	{'$', eventMask(command.EventString)},
	{'l', eventMask(command.EventList)},
	{'s', eventMask(command.EventSet)},
	{'h', eventMask(command.EventHash)},
	{'z', eventMask(command.EventZSet)},
	{'x', eventMask(command.EventExpired)},
	{'e', eventMask(command.EventEvicted)},
	{'t', eventMask(command.EventStream)},
	{'d', eventMask(command.EventModule)},
	{'n', eventMask(command.EventNew)},
	{'o', eventMask(command.EventOverwritten)},
	{'c', eventMask(command.EventTypeChanged)},
	{'K', toKeyspace},
	{'E', toKeyevent},
	{'m', eventMask(command.EventKeyMiss)},
	{'S', toSubkeyspace},
	{'T', toSubkeyevent},
	{'I', toSubkeyspaceItem},
	{'V', toSubkeyspaceEvent},
}

// eventLetters adds the classes of later value types, which A includes too.
func eventLetters() []eventLetter {
	letters := slices.Clone(builtInLetters)
	for letter, class := range command.AddedEventClasses {
		letters[0].mask |= eventMask(class)
		at := slices.IndexFunc(letters, func(l eventLetter) bool { return l.letter == 'n' })
		letters = slices.Insert(letters, at, eventLetter{letter, eventMask(class)})
	}
	return letters
}

func parseEventMask(text string, _ eventMask) (mask eventMask, err error) {
	letters := eventLetters()
	for _, letter := range []byte(text) {
		i := slices.IndexFunc(letters, func(l eventLetter) bool { return l.letter == letter })
		if i < 0 {
			return 0, errors.New("Invalid event class character. Use '" + command.EventLetters() + "'.") //nolint:staticcheck // Redis's text.
		}
		mask |= letters[i].mask
	}
	return mask, nil
}

func (m eventMask) String() string {
	var text []byte
	for _, l := range eventLetters() {
		if m&l.mask == l.mask {
			text = append(text, l.letter)
			m &^= l.mask
		}
	}
	return string(text)
}

// registerNotifications observes commands only while the setting asks for events.
func registerNotifications(e *engine.Engine, h *hub) {
	setting := config.Custom(e.Config, config.Spec{Name: "notify-keyspace-events",
		Help: "Letters that choose the keyspace events to publish. Where: K by key, E by event, and S, T, I and V with the fields of a hash. Which: g generic, $ string, " +
			"l list, s set, h hash, z sorted set, t stream, a array, x expired, e evicted, A all of these, m missed key, n new key, o overwritten, c changed in type."},
		parseEventMask, eventMask.String)
	observer := &command.Observer{
		Ordered: true,
		Event: func(c *command.Call, class command.EventClass, name string, db int, key []byte) {
			if mask := setting.Get(); mask&eventMask(class) != 0 {
				h.notify(engine.Of(c), mask, []byte(name), db, key)
			}
		},
		Subkeys: func(c *command.Call, class command.EventClass, name string, db int, key []byte, subkeys [][]byte) {
			if mask := setting.Get(); mask&eventMask(class) != 0 && mask&toSubkeys != 0 {
				h.notifySubkeys(engine.Of(c), mask, name, db, key, subkeys)
			}
		},
	}
	apply := func() {
		mask := setting.Get()
		e.Keyspace.Observe(observer, mask&^engineEvents != 0 && mask&engineEvents != 0)
	}
	e.Hook(engine.Hooks{Start: apply})
	setting.OnChange(func() error {
		apply()
		return nil
	})
}

func (h *hub) notify(c *engine.Call, mask eventMask, event []byte, db int, key []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	publish := func(prefix string, subject, payload []byte) {
		name := strconv.AppendInt(append(h.channel, prefix...), int64(db), 10)
		name = append(append(name, "__:"...), subject...)
		h.publish(c, channels, name, payload)
		h.channel = scratch(name)
	}
	if mask&toKeyspace != 0 {
		publish("__keyspace@", key, event)
	}
	if mask&toKeyevent != 0 {
		publish("__keyevent@", event, key)
	}
}
