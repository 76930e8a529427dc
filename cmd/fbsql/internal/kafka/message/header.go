package message

import (
	"bytes"
	"encoding/json"
	"slices"

	"fbsql/internal/sqlerr"
)

// Header is the fields of JSON messages, as FeatureBase's header file gives them.
type Header struct {
	// AllowMissing makes a path that a message lacks NULL, and not an error.
	AllowMissing bool
	fields       []field
	paths        []jsonPath
	// steps is the tree of all paths, with the root first.
	steps []step
}

type jsonPath struct {
	keys []string
	// end is the index in Header.steps of the path's last key.
	end int
}

// A step is a node of the tree of all paths.
type step struct {
	next map[string]int
	// inner lists the children that have children of their own.
	inner []int
}

type headerEntry struct {
	Name, Type string
	Path       []string
	Config     config
}

// ParseHeader reads a header file.
func ParseHeader(text []byte) (*Header, error) {
	var entries []json.RawMessage
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &entries); err != nil {
		return nil, badDefinition("it is not a JSON array of fields: %v", err)
	}
	if len(entries) == 0 {
		return nil, badDefinition("it has no fields")
	}
	h := &Header{steps: []step{{}}}
	for i, raw := range entries {
		var entry headerEntry
		err := json.Unmarshal(raw, &entry)
		switch {
		case entry.Name == "":
			return nil, badDefinition("field number %d has no name", i+1)
		case err != nil:
			err = badDefinition("%v", err)
		default:
			err = h.add(entry)
		}
		if err != nil {
			return nil, inField(entry.Name, err)
		}
	}
	return h, nil
}

func (h *Header) add(entry headerEntry) error {
	if slices.ContainsFunc(h.fields, func(f field) bool { return f.name == entry.Name }) {
		return sqlerr.New(sqlerr.DuplicateColumn, "the name is used twice")
	}
	if len(entry.Path) == 0 {
		return badDefinition("it has no path")
	}
	kind, err := parseFieldType(entry.Type)
	if err != nil {
		return err
	}
	f, err := newField(entry.Name, kind, entry.Config)
	h.fields, h.paths = append(h.fields, f), append(h.paths, jsonPath{entry.Path, h.addSteps(entry.Path)})
	return err
}

// addSteps adds a path to the tree, and returns the index of its last step.
func (h *Header) addSteps(keys []string) (at int) {
	for i, key := range keys {
		from := &h.steps[at]
		next, known := from.next[key]
		if !known {
			if from.next == nil {
				from.next = map[string]int{}
			}
			next, from.next[key] = len(h.steps), len(h.steps)
		}
		if i < len(keys)-1 && !slices.Contains(from.inner, next) {
			from.inner = append(from.inner, next)
		}
		at = next
		if !known {
			h.steps = append(h.steps, step{})
		}
	}
	return at
}
