package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync/atomic"
)

// Value is the handle of a setting.
type Value[T any] struct {
	current atomic.Pointer[T]
	setting *setting
}

// The handles of the common kinds of setting.
type (
	Int    = Value[int64]
	Bool   = Value[bool]
	String = Value[string]
)

// Get returns the present value. What it refers to is shared, and must not be changed.
func (v *Value[T]) Get() T { return *v.current.Load() }

// Name returns the setting's name.
func (v *Value[T]) Name() string { return v.setting.Name }

// Text returns the present value as CONFIG GET prints it.
func (v *Value[T]) Text() string { return v.setting.get() }

// Given returns the value that the file, the environment or a flag gave at start, in the
// form of Text. It reports false if none of them named the setting.
func (v *Value[T]) Given() (string, bool) {
	if v.setting.given == nil {
		return "", false
	}
	return *v.setting.given, true
}

// Store changes the value on the server's own account, and runs no OnChange function.
func (v *Value[T]) Store(value T) { v.current.Store(&value) }

// OnChange has apply run after each Set that changes the value; Load does not run
// it. If apply fails, every value of that Set is put back and the functions that
// have run are run again. Register before serving; apply must not call Set or Rewrite.
func (v *Value[T]) OnChange(apply func() error) {
	v.setting.onChange = append(v.setting.onChange, apply)
}

// OnCommit has apply run after each Set that names the setting and has succeeded as
// a whole: for an effect that cannot fail, and could not be taken back.
func (v *Value[T]) OnCommit(apply func()) { v.setting.onCommit = append(v.setting.onCommit, apply) }

func newValue[T any](spec Spec, parse func(string, T) (T, error), format func(T) string) *Value[T] {
	v := &Value[T]{setting: &setting{Spec: spec}}
	v.current.Store(new(T))
	v.setting.get = func() string { return format(v.Get()) }
	v.setting.prepare = func(text string) (commit, undo func(), err error) {
		old := v.current.Load()
		parsed, err := parse(text, *old)
		return func() { v.current.Store(&parsed) }, func() { v.current.Store(old) }, err
	}
	return v
}

// Custom declares a setting of any type. parse gets the present value, for
// settings that change in part, and must neither alter it nor have other effects.
// It must accept whatever format prints.
func Custom[T any](t *Table, spec Spec, parse func(text string, old T) (T, error), format func(T) string) *Value[T] {
	v := newValue(spec, parse, format)
	t.add(v.setting)
	return v
}

func (v *Value[T]) accepting(form string) *Value[T] {
	v.setting.accepts = form
	return v
}

// Int declares a whole number from low to high.
func (t *Table) Int(spec Spec, low, high int64) *Int {
	return t.number(spec, low, high, parseInt).accepting("number" + describeRange(low, high))
}

// PowerOfTwo declares a power of two from low to high.
func (t *Table) PowerOfTwo(spec Spec, low, high int64) *Int {
	return t.number(spec, low, high, func(text string) (int64, error) {
		n, err := parseInt(text)
		if err == nil && low <= n && n <= high && n&(n-1) != 0 {
			err = errors.New(spec.Name + " must be a power of two")
		}
		return n, err
	}).accepting("power of two" + describeRange(low, high))
}

// Bytes declares a size from low to high, which may be written with a unit.
func (t *Table) Bytes(spec Spec, low, high int64) *Int {
	return t.number(spec, low, high, ParseBytes).accepting("size" + describeRange(low, high))
}

func (t *Table) number(spec Spec, low, high int64, parse func(string) (int64, error)) *Int {
	return Custom(t, spec, func(text string, _ int64) (int64, error) {
		n, err := parse(text)
		if err == nil && (n < low || n > high) {
			err = fmt.Errorf("argument must be between %d and %d inclusive", low, high)
		}
		return n, err
	}, func(n int64) string { return strconv.FormatInt(n, 10) })
}

func describeRange(low, high int64) string {
	switch {
	case high < math.MaxInt32:
		return fmt.Sprintf(", %d to %d", low, high)
	case low != 0 && low > math.MinInt32:
		return fmt.Sprintf(", %d or more", low)
	}
	return ""
}

// Bool declares a setting that is yes or no.
func (t *Table) Bool(spec Spec) *Bool {
	return Custom(t, spec, func(text string, _ bool) (bool, error) {
		yes := strings.EqualFold(text, "yes")
		if !yes && !strings.EqualFold(text, "no") {
			return false, errors.New("argument must be 'yes' or 'no'")
		}
		return yes, nil
	}, func(yes bool) string {
		if yes {
			return "yes"
		}
		return "no"
	}).accepting("yes, no")
}

// String declares a setting that takes any text.
func (t *Table) String(spec Spec) *String { return Custom(t, spec, anyText, verbatim) }

// Enum declares a setting that takes one of choices, in any case. Get returns the
// choice as it is spelled here.
func (t *Table) Enum(spec Spec, choices ...string) *String {
	list := strings.Join(choices, ", ")
	return Custom(t, spec, func(text, _ string) (string, error) {
		for _, choice := range choices {
			if strings.EqualFold(text, choice) {
				return choice, nil
			}
		}
		return "", errors.New("argument(s) must be one of the following: " + list)
	}, verbatim).accepting(list)
}

func anyText(text, _ string) (string, error) { return text, nil }

func verbatim(text string) string { return text }

// parseInt takes only the canonical form, so that 010 is never read as ten or eight.
func parseInt(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || strconv.FormatInt(n, 10) != text {
		return 0, errors.New("argument couldn't be parsed into an integer")
	}
	return n, nil
}

var units = map[string]int64{
	"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30,
}

// ParseBytes reads a size such as 100, 5k (5,000) or 2GB (2 × 1024³).
func ParseBytes(text string) (int64, error) {
	suffix := strings.TrimLeft(text, "0123456789")
	n, err := strconv.ParseInt(text[:len(text)-len(suffix)], 10, 64)
	unit, known := units[strings.ToLower(suffix)]
	if err != nil || !known || n > math.MaxInt64/unit {
		return 0, errors.New("argument must be a memory value")
	}
	return n * unit, nil
}
