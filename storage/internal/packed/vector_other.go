//go:build !amd64 || purego

package packed

import "fbsql/internal/bitset"

func matchVector(_ *Array, _ int, _, _ uint64, _, _ []uint64) int { return 0 }

func selectVector(*Array, int, []uint64, []uint32) (done, n int) { return 0, 0 }

func unpackRawVector(*Array, int, []uint32, uint32) int { return 0 }

func unpackValuesVector(*Array, int, []int64) int { return 0 }

func gatherRawVector(_ *Array, _, _ []uint32, _, _ uint32) int { return 0 }

func gatherValuesVector(*Array, []int64, []uint32, uint32) int { return 0 }

func filterVector(_ *Array, _ int, _ *bitset.Numbers, _, _ []uint64) int { return 0 }

func appendDigitVector(_, _ []uint32, _ Digit) int { return 0 }

func copyRunsVector(_, _ []byte, _ int, _, _ []uint32) (done, size int) { return 0, 0 }
