package config

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Size is a flag that counts bytes. As in PostgreSQL, kB, MB, GB and TB are powers of 1024.
type Size int64

func (s *Size) String() string { return strconv.FormatInt(int64(*s), 10) }

// Type names the kind of value in help.
func (s *Size) Type() string { return "size" }

// Set reads a number with an optional unit.
func (s *Size) Set(text string) error {
	number := strings.TrimRight(text, " bBkKmMgGtTi")
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text[len(number):])), "b"), "i")
	shift, known := map[string]int{"": 0, "k": 10, "m": 20, "g": 30, "t": 40}[unit]
	count, err := strconv.ParseFloat(number, 64)
	if bytes := math.Ldexp(count, shift); known && err == nil && (bytes == 0 || bytes >= 1<<20) && bytes < 1<<62 {
		*s = Size(bytes)
		return nil
	}
	return errors.New("not a size of 1MB or more, such as 512MB or 4GB")
}
