package types

// Duration is a value of type interval.
type Duration struct {
	Micros       int64
	Days, Months int32
}
