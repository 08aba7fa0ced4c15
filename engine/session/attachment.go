package session

// Attachment is a place in every session for a layer's own state, under the same
// rules as the session's exported fields.
type Attachment[T any] struct{ slot int }

// NewAttachment reserves a place, before any session exists. When a session that has used it is
// reset or closed, detach is called, perhaps with no shard held, and the state dropped.
func NewAttachment[T any](r *Registry, detach func(s *Session, state *T)) Attachment[T] {
	r.detachers = append(r.detachers, func(s *Session, state any) { detach(s, state.(*T)) })
	return Attachment[T]{len(r.detachers) - 1}
}

// Get returns the session's state, or nil.
func (a Attachment[T]) Get(s *Session) *T {
	state, _ := s.attachments[a.slot].(*T)
	return state
}

// Ensure returns the session's state, which starts as the zero value.
func (a Attachment[T]) Ensure(s *Session) *T {
	if s.attachments[a.slot] == nil {
		s.attachments[a.slot] = new(T)
	}
	return a.Get(s)
}

// Attached returns the session's attachment of a type, or nil: for a package that
// describes a session without owning the Attachment.
func Attached[T any](s *Session) *T {
	for _, state := range s.attachments {
		if found, ok := state.(*T); ok {
			return found
		}
	}
	return nil
}

func (r *Registry) detachAll(s *Session) {
	for slot, state := range s.attachments {
		if state != nil {
			r.detachers[slot](s, state)
			s.attachments[slot] = nil
		}
	}
}
