package aof

import (
	"bytes"
	"strconv"
)

// StampField is the auxiliary field in which a snapshot has its stamp.
const StampField = "darter-position"

// The kinds of stamp line. Each is a note with two fields, "KIND=stamp&at=offset", since
// notes are the only lines that every release skips between rounds.
const (
	// stampNext holds once the round that directly follows has been applied.
	stampNext = "next"
	// stampNow holds for the keys as they are.
	stampNow = "now"
	// stampFrom repeats what the files before this line said when it was written.
	stampFrom = "from"

	offsetField = "&at="
)

type stampLine struct {
	kind, stamp string
	offset      int64 // where the line starts
}

func (l stampLine) appendTo(out []byte) []byte {
	start := len(out)
	for _, piece := range [...]string{notePrefix, l.kind, "=", l.stamp, offsetField} {
		out = append(out, piece...)
	}
	return seal(strconv.AppendInt(out, l.offset, 10), start)
}

func parseStampLine(line []byte) (stampLine, bool) {
	text, sealed := unseal(line, notePrefix)
	text, digits, _ := bytes.Cut(text, []byte(offsetField))
	kind, stamp, _ := bytes.Cut(text, []byte("="))
	offset, err := strconv.ParseUint(string(digits), 10, 62)
	l := stampLine{string(kind), string(stamp), int64(offset)}
	return l, sealed && err == nil && (l.kind == stampNext || l.kind == stampNow || l.kind == stampFrom)
}

// Stamps is what the files of an AOF say of their keys, up to some point in them.
type Stamps struct {
	// Stamp is empty if they say nothing, or if something was appended without a stamp since.
	Stamp string
	// Stamped says that a node of a cluster has written to them.
	Stamped bool
	// Gap says that something is missing between two files. No stamp counts after that.
	Gap bool
}

func (s *Stamps) set(stamp string) {
	s.Stamp = stamp
	if s.Gap {
		s.Stamp = ""
	}
}

// readStamp takes in a stamp line.
func (s *scanner) readStamp(l stampLine) error {
	if l.offset != s.End {
		return errMoved
	}
	s.Stamped = true
	s.Note = nil
	s.nextStamp = ""
	switch {
	case l.kind == stampNext:
		s.nextStamp = l.stamp
	case l.kind == stampNow:
		s.set(l.stamp)
	case l.stamp != s.Stamp:
		s.Gap = true
		s.Stamp = ""
	}
	return nil
}

// addStamped adds a round with the stamp that holds after it, or with no effects only the stamp.
func (p *part) addStamped(effects []byte, stamp string) {
	if !p.stamped {
		p.addStamp(stampFrom, p.stamp)
	}
	p.stamped = true
	p.stamp = stamp
	if len(effects) > 0 {
		p.addStamp(stampNext, stamp)
		p.add(effects)
		return
	}
	p.addStamp(stampNow, stamp)
	p.unproven = p.end()
}

func (p *part) addStamp(kind, stamp string) {
	p.backlog = stampLine{kind, stamp, p.end()}.appendTo(p.backlog)
}
