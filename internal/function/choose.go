package function

import (
	"slices"

	"fbsql/internal/types"
)

// candidate is an overload that could take a call's arguments.
type candidate struct {
	*signature
	index int
	call  call
}

const (
	stringCategory = 'S'
	pseudoCategory = 'P'
)

// bestCandidates narrows candidates by the steps of PostgreSQL's "Type Conversion" chapter. Any
// count but one means that the call is ambiguous.
func bestCandidates(candidates []candidate, args []types.Type, operator bool) []candidate {
	if len(candidates) <= 1 {
		return candidates
	}
	assumed, canAssume := assumeUnknowns(args)
	if operator && canAssume {
		for i, c := range candidates {
			if slices.Equal(c.params, assumed) {
				return candidates[i : i+1]
			}
		}
	}
	candidates = keepHighest(candidates, args, func(param, arg types.Type) bool { return param == arg })
	candidates = keepHighest(candidates, args, func(param, arg types.Type) bool {
		return param == arg || preferred(param) && param.Category() == arg.Category()
	})
	if len(candidates) > 1 {
		candidates = keepBestForUnknowns(candidates, args)
	}
	if len(candidates) > 1 && canAssume {
		return slices.DeleteFunc(candidates, func(c candidate) bool {
			_, _, ok := c.instantiate(assumed)
			return !ok
		})
	}
	return candidates
}

// assumeUnknowns gives Unknown arguments the type of the others, if those are all alike.
func assumeUnknowns(args []types.Type) ([]types.Type, bool) {
	var shared types.Type
	for _, arg := range args {
		var ok bool
		if shared, ok = sameType(shared, arg); !ok {
			return nil, false
		}
	}
	return alike(shared, len(args)), shared.Kind != types.Unknown
}

// keepHighest keeps the candidates that fit the most typed arguments.
func keepHighest(candidates []candidate, args []types.Type, fits func(param, arg types.Type) bool) []candidate {
	var kept []candidate
	highest := 0
	for _, c := range candidates {
		score := 0
		for i, arg := range args {
			if arg.Kind != types.Unknown && fits(c.param(i), arg) {
				score++
			}
		}
		if score > highest {
			highest, kept = score, kept[:0]
		}
		if score == highest {
			kept = append(kept, c)
		}
	}
	return kept
}

// keepBestForUnknowns reads each Unknown as a string if some candidate takes one there, else as the
// one category that all take, and as that category's preferred type if possible.
func keepBestForUnknowns(candidates []candidate, args []types.Type) []candidate {
	kept := slices.Clone(candidates)
	for i, arg := range args {
		if arg.Kind != types.Unknown {
			continue
		}
		chosen := category(candidates[0].param(i))
		outside := func(c candidate) bool { return category(c.param(i)) != chosen }
		if slices.ContainsFunc(candidates, func(c candidate) bool { return category(c.param(i)) == stringCategory }) {
			chosen = stringCategory
		} else if slices.ContainsFunc(candidates, outside) {
			return candidates
		}
		wantPreferred := slices.ContainsFunc(candidates, func(c candidate) bool {
			return !outside(c) && preferred(c.param(i))
		})
		kept = slices.DeleteFunc(kept, func(c candidate) bool {
			return outside(c) || wantPreferred && !preferred(c.param(i))
		})
	}
	if len(kept) == 0 {
		return candidates
	}
	return kept
}

func category(param types.Type) byte {
	if isPseudo(param) {
		return pseudoCategory
	}
	return param.Category()
}

func preferred(param types.Type) bool { return !isPseudo(param) && param.Preferred() }
