package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Template returns a file that has every flag of every command, commented out at its default.
func Template(root *cobra.Command) string {
	var out strings.Builder
	fmt.Fprintf(&out, "# Name this file with --%s or %s. A flag overrides a variable, and a variable this file.\n",
		fileFlag, variable(fileFlag))
	fmt.Fprintf(&out, "# The variable of data-dir is %s, or for one command %s.\n", variable("data-dir"),
		variable("serve-data-dir"))
	out.WriteString("# A key above the first table applies to every command that has the flag.\n")
	for _, cmd := range root.Commands() {
		heading := "\n[" + cmd.Name() + "]\n"
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if flag.Name != "help" {
				_, usage := pflag.UnquoteUsage(flag)
				fmt.Fprintf(&out, "%s\n## %s\n# %s = %s\n", heading, strings.ReplaceAll(usage, "\n", "\n## "),
					flag.Name, defaultValue(flag))
				heading = ""
			}
		})
	}
	return out.String()
}

func defaultValue(flag *pflag.Flag) string {
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		var quoted []string
		for _, element := range list.GetSlice() {
			quoted = append(quoted, strconv.Quote(element))
		}
		return "[" + strings.Join(quoted, ", ") + "]"
	}
	if kind := flag.Value.Type(); kind == "bool" || strings.HasPrefix(kind, "int") {
		return flag.DefValue
	}
	return strconv.Quote(flag.DefValue)
}
