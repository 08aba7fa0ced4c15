package shard

import (
	"math/bits"
	"strings"

	"github.com/darterdb/darter/shard/record"
)

// Features is a set of things that a value may use, and that Redis 7.0 cannot hold. Each
// database counts its keys by feature, so a snapshot knows at its cut which format it needs.
type Features uint8

const (
	FieldDeadlines  Features = 1 << iota // a hash with a field that expires
	MemberDeadlines                      // a set or sorted set with a member that expires
	StreamProducers                      // a stream with settings or records of idempotent producers
	StreamNacks                          // a stream with a pending entry that no consumer owns
	Arrays                               // any array

	// AllFeatures has every feature.
	AllFeatures Features = 1<<iota - 1
)

var featureNames = [...]string{
	"hash fields that expire", "members that expire", "idempotent producers of streams", "stream entries released by XNACK", "arrays",
}

// String lists the features in words, for messages.
func (f Features) String() string {
	var names []string
	for i, name := range featureNames {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// FeaturesFunc returns the features of a value, which is either packed or an object. It must take
// constant time and depend on nothing but the value. The packed bytes may be empty.
type FeaturesFunc func(packed []byte, object Object) Features

// featureFuncs changes only while the program's packages are initialized.
var featureFuncs [Kinds]FeaturesFunc

// DefineFeatures tells every shard how to find a kind's features. Registering a value type calls it.
func DefineFeatures(kind Kind, of FeaturesFunc) { featureFuncs[kind] = of }

// FeaturesOf returns the features of a value that belongs to no key yet. Timed says that some of its elements expire.
func (k Kind) FeaturesOf(packed []byte, object Object, timed bool) (features Features) {
	if of := featureFuncs[k]; of != nil {
		features = of(packed, object)
	}
	if timed {
		features |= elementsOf[k].Feature()
	}
	return features
}

// featureCounts counts the keys of a database that use each feature, as of their last Commit.
type featureCounts struct {
	used Features // those whose count is not zero
	keys [len(featureNames)]int
}

func (c *featureCounts) add(features Features, n int) {
	for ; features != 0; features &= features - 1 {
		i := bits.TrailingZeros8(uint8(features))
		c.keys[i] += n
		c.used &^= 1 << i
		if c.keys[i] != 0 {
			c.used |= 1 << i
		}
	}
}

// Features returns those that any key uses.
func (s *Shard) Features() (used Features) {
	for _, d := range s.used {
		if d != nil {
			used |= d.features.used
		}
	}
	return used
}

// Features returns those that the value uses.
func (c *Cell) Features() Features {
	if c.Timed() {
		return c.typeFeatures() | elementsOf[c.kind].Feature()
	}
	return c.typeFeatures()
}

// typeFeatures leaves out the deadlines of elements, which are counted as a record starts and stops being timed.
func (c *Cell) typeFeatures() Features {
	if c.ref == 0 || featureFuncs[c.kind] == nil {
		return 0
	}
	return c.shard.featuresOf(c.rec)
}

func (s *Shard) featuresOf(rec record.Record) Features {
	switch of := featureFuncs[rec.Kind()]; {
	case of == nil:
		return 0
	case rec.Flags()&record.Object != 0:
		return of(nil, s.objects.slots[handleOf(rec)].object)
	default:
		return of(rec.Value(), nil)
	}
}

// noteFeatures remembers what the key is counted for, before it can change.
func (c *Cell) noteFeatures() {
	if c.db.features.used != 0 {
		c.counted = c.typeFeatures()
	}
}

// countFeatures brings the database's counts up to date with a changed key.
func (c *Cell) countFeatures() {
	if now := c.typeFeatures(); now != c.counted {
		c.db.features.add(c.counted, -1)
		c.db.features.add(now, 1)
		c.counted = now
		if now&agingFeatures != 0 {
			c.db.aging.add(c.key)
		}
	}
}
