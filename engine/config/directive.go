package config

// Directive handles a kind of line that declares something, such as a user, instead
// of setting a value. CONFIG GET and CONFIG SET do not know it.
type Directive struct {
	// Apply takes the words after the name, for each line in turn. Origin is the same
	// for the lines of one file, and is empty for flags and the environment. An
	// error must repeat no secret.
	Apply func(origin string, words []string) error
	// Lines, if set, returns the words of the lines that Rewrite puts in place of the file's.
	Lines func() [][]string
}

// Directive declares a directive.
func (t *Table) Directive(spec Spec, directive Directive) {
	spec.Fixed, spec.Words = true, true
	s := newValue(spec, anyText, verbatim).setting
	s.directive = &directive
	t.add(s)
}

// findValue is find for a setting that has a value.
func (t *Table) findValue(name string) *setting {
	if s := t.find(name); s != nil && s.directive == nil {
		return s
	}
	return nil
}

func (src *source) applyDirective(s *setting, words []string) (err error) {
	// A variable, or a flag, may hold all the words.
	if len(words) == 1 {
		words, err = splitWords(words[0])
		if err != nil {
			return err
		}
	}
	return s.directive.Apply(src.files.Current(), words)
}
