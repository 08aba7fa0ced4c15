package paged

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/resp"
)

// A page has as many elements as should make pageBytes, going by the page before.
const (
	pageBytes       = 1 << 20
	maxPageElements = 2048
)

// errDiffers ends a comparison at its first difference.
var errDiffers = errors.New("the values differ")

// pair is one key on two servers.
type pair struct {
	source, target *remote.Conn
	key            string
	// count is the size of the next page, in elements.
	count int
}

var comparisons = map[string]func(*pair) error{
	"string": (*pair).strings, "list": (*pair).lists, "hash": (*pair).hashes, "set": (*pair).sets,
	"zset": (*pair).sortedSets, "stream": (*pair).streams, "array": (*pair).arrays,
}

// Equal reports whether a key has the same value on both connections, which have selected its database.
// The kind is the name of its type on the target. The key's own deadline is not compared.
func Equal(source, target *remote.Conn, key, kind string) (bool, error) {
	compare := comparisons[kind]
	if compare == nil {
		return false, resp.Errorf("ERR a large %s cannot be read in pages", kind)
	}
	p := &pair{source: source, target: target, key: key, count: 1}
	_, err := p.same("TYPE", key)
	if err == nil {
		err = compare(p)
	}
	if errors.Is(err, errDiffers) || hasPrefix(err, "WRONGTYPE", "NOGROUP", "ERR no such key") {
		return false, nil
	}
	return err == nil, err
}

// hasPrefix reports whether an error is a reply that starts in one of some ways.
func hasPrefix(err error, prefixes ...string) bool {
	reply, replied := errors.AsType[resp.Error](err)
	return replied && slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(string(reply), prefix) })
}

// ask runs a command on both servers at once.
func (p *pair) ask(args ...string) (wanted, got remote.Reply, err error) {
	p.target.Out.Strings(args...)
	if err := p.target.Flush(); err != nil {
		return wanted, got, err
	}
	wanted, err = p.source.Do(args...)
	got, targetErr := p.target.Receive()
	if err == nil {
		err = targetErr
	}
	return wanted, got, err
}

// same is ask for a command whose replies must be equal.
func (p *pair) same(args ...string) (remote.Reply, error) {
	wanted, got, err := p.ask(args...)
	if err == nil && !equal(wanted, got) {
		err = errDiffers
	}
	return wanted, err
}

func equal(a, b remote.Reply) bool {
	return a.Null == b.Null && a.Int == b.Int && bytes.Equal(a.Text, b.Text) && slices.EqualFunc(a.Elems, b.Elems, equal)
}

// resize chooses the size of the next page from the last.
func (p *pair) resize(page remote.Reply) {
	p.count = max(min(2*p.count, p.count*pageBytes/max(sizeOf(page), 1), maxPageElements), 1)
}

func sizeOf(r remote.Reply) int {
	size := len(r.Text)
	for _, element := range r.Elems {
		size += sizeOf(element)
	}
	return size
}

func (p *pair) countText() string { return fmt.Sprint(p.count) }
