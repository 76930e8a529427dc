// Package config fills the flags that a command line leaves out, from FBSQL_ variables and then from
// a TOML file. In both, a value for one command comes before one for all.
package config

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	fileFlag = "config"
	// exclusiveGroups is where cobra notes which flags cannot go together.
	exclusiveGroups = "cobra_annotation_mutually_exclusive"
)

// AddFlag gives every command the flag that names the file.
func AddFlag(root *cobra.Command) {
	root.PersistentFlags().String(fileFlag, "", "take flags from the TOML `FILE`; see fbsql config")
}

// File returns the path of the file, or "".
func File(cmd *cobra.Command) string { return cmd.Flags().Lookup(fileFlag).Value.String() }

// A source looks up a flag's values. It also returns where it looked, for error messages.
type source func(flag string) (values []string, origin string)

// Apply sets the command's flags that were not given.
func Apply(cmd *cobra.Command) error {
	for _, prefix := range []string{cmd.Name() + "-", ""} {
		if err := fill(cmd, environment(prefix)); err != nil {
			return err
		}
	}
	path := File(cmd)
	if !cmd.Flags().Changed(fileFlag) {
		return nil
	}
	tables, err := read(path, cmd.Root())
	if err != nil {
		return fmt.Errorf("configuration file %s: %w", path, err)
	}
	for _, table := range []string{cmd.Name(), ""} {
		err := fill(cmd, func(flag string) ([]string, string) { return tables[table][flag], flag + " in " + path })
		if err != nil {
			return err
		}
	}
	return nil
}

// variable returns the name in the environment of a flag.
func variable(flag string) string {
	return "FBSQL_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func environment(prefix string) source {
	return func(flag string) ([]string, string) {
		name := variable(prefix + flag)
		if value, set := os.LookupEnv(name); set {
			return []string{value}, name
		}
		return nil, name
	}
}

// fill sets flags from a source. It skips a flag that is already set, or that excludes one that is.
func fill(cmd *cobra.Command, from source) error {
	flags := cmd.Flags()
	var open []string
	flags.VisitAll(func(flag *pflag.Flag) {
		rivals := strings.Fields(strings.Join(flag.Annotations[exclusiveGroups], " "))
		if flag.Name != "help" && !flag.Changed && !slices.ContainsFunc(rivals, flags.Changed) {
			open = append(open, flag.Name)
		}
	})
	for _, name := range open {
		values, origin := from(name)
		for _, value := range values {
			if err := flags.Set(name, value); err != nil {
				return fmt.Errorf("%s: %w", origin, err)
			}
		}
	}
	return nil
}

// read returns a file's values by command and flag. Those for all commands are under "".
func read(path string, root *cobra.Command) (map[string]map[string][]string, error) {
	var top map[string]any
	if _, err := toml.DecodeFile(path, &top); err != nil {
		return nil, err
	}
	tables := map[string]map[string][]string{}
	add := func(table, key string, value any) (err error) {
		known := slices.ContainsFunc(root.Commands(), func(cmd *cobra.Command) bool {
			return cmp.Or(table, cmd.Name()) == cmd.Name() && cmd.LocalFlags().Lookup(key) != nil
		})
		if !known {
			return fmt.Errorf("%s is not a flag; fbsql config lists them", strings.TrimPrefix(table+"."+key, "."))
		}
		if tables[table] == nil {
			tables[table] = map[string][]string{}
		}
		tables[table][key], err = flagValues(key, value)
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(top)) {
		table, name := map[string]any{key: top[key]}, ""
		if nested, ok := top[key].(map[string]any); ok {
			table, name = nested, key
		}
		for _, key := range slices.Sorted(maps.Keys(table)) {
			if err := add(name, key, table[key]); err != nil {
				return nil, err
			}
		}
	}
	return tables, nil
}

// flagValues converts a TOML value to the text of a flag, with one entry for each element of an array.
func flagValues(key string, value any) (values []string, err error) {
	elements, isArray := value.([]any)
	if !isArray {
		elements = []any{value}
	}
	for _, element := range elements {
		switch element.(type) {
		case string, bool, int64, float64:
			values = append(values, fmt.Sprint(element))
		default:
			return nil, fmt.Errorf("%s must be a string, a number, true or false, or an array of those", key)
		}
	}
	return values, nil
}
