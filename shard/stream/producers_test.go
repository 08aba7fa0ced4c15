package stream

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestProducersMatchLists(t *testing.T) {
	type message struct {
		name string
		id   ID
	}
	producers, messages := rapid.SampledFrom([]string{"p", "q", "r"}), rapid.SampledFrom([]string{"a", "b", "c", "d", "e"})
	rapid.Check(t, func(t *rapid.T) {
		s, model, now := New(), map[string][]message{}, int64(10_000)
		s.SetWindow(Window{Seconds: 1, Messages: 3})
		empty := s.Bytes()
		tooOld := func(m message) bool { return int64(m.id.Ms) <= now-1000 }
		t.Repeat(map[string]func(*rapid.T){
			"record": func(t *rapid.T) {
				producer, m := producers.Draw(t, "producer"), message{messages.Draw(t, "message"), ID{Ms: uint64(now)}}
				s.Producers().Record([]byte(producer), []byte(m.name), m.id)
				list := append(slices.DeleteFunc(model[producer], func(old message) bool { return old.name == m.name }), m)
				model[producer] = list[max(len(list)-3, 0):]
			},
			"wait": func(t *rapid.T) { now += rapid.Int64Range(1, 600).Draw(t, "ms") },
			"age": func(t *rapid.T) {
				for s.Age(now, 2) == 2 {
				}
				left := 0
				for producer, list := range model {
					model[producer] = slices.DeleteFunc(list, tooOld)
					left += len(model[producer])
				}
				require.Equal(t, left, s.Producers().Messages())
			},
			"clone": func(*rapid.T) { s = s.Clone().(*Stream) },
			"": func(t *rapid.T) {
				producer, name := producers.Draw(t, "producer"), messages.Draw(t, "message")
				id, found := s.Producers().Find([]byte(producer), []byte(name), now)
				require.Equal(t, slices.ContainsFunc(model[producer], func(m message) bool { return m.name == name && !tooOld(m) }), found)
				require.True(t, !found || slices.Contains(model[producer], message{name, id}))
			},
		})
		s.Age(now+1000, 100)
		ps := s.Producers()
		require.Zero(t, ps.Len())
		require.Equal(t, empty+ps.byName.footprint()+ps.byAge.footprint(), s.Bytes())
	})
}
