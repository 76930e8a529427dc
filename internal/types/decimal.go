package types

import "github.com/cockroachdb/apd/v3"

// Decimal is an exact number that knows how many places it shows: Coef × 10^-Scale with Scale ≥ 0,
// or Big if that is set. Big is shared and never changed.
type Decimal struct {
	Coef  int64
	Scale int32
	Big   *apd.Decimal
}
