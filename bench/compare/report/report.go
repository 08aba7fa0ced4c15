package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// A Report is the outcomes of one session or of several, with the conditions they ran under.
type Report struct {
	Conditions
	Rows []Outcome `json:"rows"`
}

// Conditions are what two reports must share to be merged.
type Conditions struct {
	Machine string `json:"machine"`
	Pinned  bool   `json:"pinned"`
	Peers   string `json:"peers"` // with their versions
}

// Merge reads saved reports, where a later row replaces an earlier one. It sorts the rows
// by the ids in order, and puts any that are not there first.
func Merge(paths, order []string) (*Report, error) {
	var all Report
	for i, path := range paths {
		var r Report
		text, err := os.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(text, &r)
		}
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", path, err)
		}
		if i > 0 && r.Conditions != all.Conditions {
			return nil, fmt.Errorf("%s and %s are from different machines or versions of the peers", paths[i-1], path)
		}
		all.Conditions = r.Conditions
		for _, o := range r.Rows {
			all.Rows = append(slices.DeleteFunc(all.Rows, func(old Outcome) bool { return old.ID == o.ID }), o)
		}
	}
	slices.SortStableFunc(all.Rows, func(a, b Outcome) int { return cmp.Compare(slices.Index(order, a.ID), slices.Index(order, b.ID)) })
	return &all, nil
}

// Save writes the report and its plot. An empty path skips that file.
func (r *Report) Save(jsonPath, plotPath string) error {
	if err := SaveJSON(jsonPath, r); err != nil {
		return err
	}
	return writeFile(plotPath, r.plot())
}

// SaveJSON writes results to a file, unless the path is empty.
func SaveJSON(path string, results any) error {
	text, err := json.MarshalIndent(results, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(path, append(text, '\n'))
}

// writeFile replaces a file in one step, so that a run that is killed leaves it whole.
// With no path it does nothing.
func writeFile(path string, text []byte) error {
	if path == "" {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", text, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// byGroup splits outcomes wherever the group changes.
func byGroup(outcomes []Outcome) (groups []chapter) {
	for i, o := range outcomes {
		if i == 0 || o.group() != outcomes[i-1].group() {
			groups = append(groups, chapter{heading: o.group()})
		}
		last := &groups[len(groups)-1]
		last.rows = append(last.rows, o)
	}
	return groups
}
