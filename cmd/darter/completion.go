package main

import (
	"strings"

	"github.com/spf13/cobra"
)

// completeSettings offers the names of settings, which are not flags that cobra knows of.
func completeSettings(_ *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	if !strings.HasPrefix(typed, "-") {
		return nil, cobra.ShellCompDirectiveDefault
	}
	for _, entry := range newNode().engine.Config.Entries() {
		if flag := "--" + entry.Name; !entry.Ignored && !entry.Hidden && strings.HasPrefix(flag, typed) {
			names = append(names, cobra.CompletionWithDesc(flag, entry.Help))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
