package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"
)

// A report is the outcomes of one session or of several, with the conditions they ran under.
type report struct {
	conditions
	Rows []outcome `json:"rows"`
}

type conditions struct {
	Machine string `json:"machine"`
	Pinned  bool   `json:"pinned"`
	Redis   string `json:"redis_version"`
}

func newReport(s *session) *report {
	return &report{conditions: conditions{
		Machine: fmt.Sprintf("%s, %d cores, %s/%s", cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH),
		Pinned:  len(s.cores) >= 2,
		Redis:   s.programs[1].version,
	}}
}

func renderCommand() *cobra.Command {
	var plotPath string
	cmd := &cobra.Command{
		Use:   "render FILE...",
		Short: "Print the tables of saved results, where a later file's row replaces an earlier one's",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			r, err := mergeReports(paths)
			if err != nil {
				return err
			}
			r.writeMarkdown(cmd.OutOrStdout())
			return writeFile(plotPath, r.plot())
		},
	}
	cmd.Flags().StringVar(&plotPath, "plot", "", plotUsage)
	return cmd
}

// mergeReports puts the rows in the order of allRows, after any that it no longer has.
func mergeReports(paths []string) (*report, error) {
	var all report
	for i, path := range paths {
		var r report
		text, err := os.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(text, &r)
		}
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", path, err)
		}
		if i > 0 && r.conditions != all.conditions {
			return nil, fmt.Errorf("%s and %s are from different machines or versions of Redis", paths[i-1], path)
		}
		all.conditions = r.conditions
		for _, o := range r.Rows {
			all.Rows = append(slices.DeleteFunc(all.Rows, func(old outcome) bool { return old.ID == o.ID }), o)
		}
	}
	places := map[string]int{}
	for i, r := range allRows() {
		places[r.id()] = i + 1
	}
	slices.SortStableFunc(all.Rows, func(a, b outcome) int { return cmp.Compare(places[a.ID], places[b.ID]) })
	return &all, nil
}

func (r *report) save(jsonPath, plotPath string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err == nil {
		err = writeFile(jsonPath, append(text, '\n'))
	}
	if err == nil {
		err = writeFile(plotPath, r.plot())
	}
	return err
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
func byGroup(outcomes []outcome) (groups [][]outcome) {
	for i, o := range outcomes {
		if i == 0 || o.group() != outcomes[i-1].group() {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], o)
	}
	return groups
}
