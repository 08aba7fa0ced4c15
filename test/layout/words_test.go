package layout

import (
	"go/ast"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// retiredWords were once private names for things that the field has its own words for.
var retiredWords = []string{"tenure", "doubt", "nudge", "errand", "lane", "seat", "duty", "duties", "sighting", "governor", "stage"}

// standardUses are the packages in which one of those words has its usual meaning.
var standardUses = map[string]string{
	"engine/rdb/crc": "lane",  // of a vector register
	"shard/geo":      "lane",  // of interleaved bits
	"cluster/verify": "stage", // of a check, and a field of the message between nodes
}

var wordInName = regexp.MustCompile(`[A-Z]?[a-z]+`)

func retiredWordsIn(name string) (found []string) {
	for _, word := range wordInName.FindAllString(name, -1) {
		word = strings.ToLower(word)
		for _, retired := range retiredWords {
			if word == retired || word == retired+"s" {
				found = append(found, retired)
			}
		}
	}
	return found
}

func TestNamesUseTheFieldsWords(t *testing.T) {
	for _, s := range project(t) {
		if s.isTest || strings.HasPrefix(s.path, "test/") {
			continue
		}
		for node := range ast.Preorder(s.File) {
			name, isName := node.(*ast.Ident)
			if isName && slices.ContainsFunc(retiredWordsIn(name.Name), func(word string) bool { return word != standardUses[s.folder] }) {
				t.Errorf("%s:%d: %s has a retired word; use one that a Redis user knows", s.path, positions.Position(name.Pos()).Line, name.Name)
			}
		}
	}
}

func TestTheRuleForWordsTakesNamesApart(t *testing.T) {
	assert.Equal(t, []string{"lane"}, retiredWordsIn("maxLanes"))
	assert.Equal(t, []string{"doubt"}, retiredWordsIn("setDoubt"))
	assert.Empty(t, retiredWordsIn("controlPlane"))
}
