package command

import (
	"slices"
	"strings"
)

// A value type may bring an ACL category and a class of keyspace events of its own.

// NewCategory adds an ACL category for a type's commands.
// Call it to initialize a package-level variable, as with [RegisterType].
func NewCategory(name string) Category {
	category := Category(1) << len(CategoryNames)
	if category == 0 || slices.Contains(CategoryNames, name) {
		panic("command: the ACL category " + name + " is taken, or is one too many")
	}
	CategoryNames = append(CategoryNames, name)
	return category
}

// The letters of notify-keyspace-events. Those that NewEventClass has added are listed between these two.
const (
	builtInEventLetters = "Ag$lshzxeKEtmdnoc"
	subkeyEventLetters  = "STIV"
)

var addedEventLetters []byte

// NewEventClass adds a class of keyspace events for a type, with its letter in
// notify-keyspace-events. Call it to initialize a package-level variable, as with [RegisterType].
func NewEventClass(letter byte) EventClass {
	class := firstAddedEventClass << len(addedEventLetters)
	if class == 0 || strings.IndexByte(EventLetters(), letter) >= 0 {
		panic("command: the event class " + string(letter) + " is taken, or is one too many")
	}
	addedEventLetters = append(addedEventLetters, letter)
	return class
}

// EventLetters returns every letter that notify-keyspace-events accepts.
func EventLetters() string {
	return builtInEventLetters + string(addedEventLetters) + subkeyEventLetters
}

// AddedEventClasses yields each class that NewEventClass has added, with its letter.
func AddedEventClasses(yield func(letter byte, class EventClass) bool) {
	for i, letter := range addedEventLetters {
		if !yield(letter, firstAddedEventClass<<i) {
			return
		}
	}
}
