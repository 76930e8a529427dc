package function

import "math"

// These take and give angles in degrees, and are exact where the result is 0, 0.5 or 1, or its angle.
func init() {
	for name, f := range map[string]func(float64) float64{
		"sind": sineOfDegrees, "cosd": cosineOfDegrees,
		"tand":  func(x float64) float64 { return withoutNegativeZero(sineOfDegrees(x) / cosineOfDegrees(x)) },
		"cotd":  func(x float64) float64 { return withoutNegativeZero(cosineOfDegrees(x) / sineOfDegrees(x)) },
		"asind": arcsineInDegrees,
		"acosd": func(x float64) float64 {
			if math.Abs(x) == 0.5 {
				return 90 - arcsineInDegrees(x)
			}
			return math.Acos(x) / radiansPerDegree
		},
		"atand": func(x float64) float64 { return math.Atan(x) / radiansPerDegree },
	} {
		define(name, takes(float8).gives(float8), try1(withinDomain(f)))
	}
	define("atan2d", takes(float8, float8).gives(float8), map2(func(y, x float64) float64 {
		return math.Atan2(y, x) / radiansPerDegree
	}))
}

func withoutNegativeZero(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}

func sineOfDegrees(x float64) float64 {
	x = math.Remainder(x, 360)
	angle := min(math.Abs(x), 180-math.Abs(x))
	sine := math.Sin(angle * radiansPerDegree)
	if angle == 30 {
		sine = 0.5
	}
	return withoutNegativeZero(math.Copysign(sine, x))
}

func cosineOfDegrees(x float64) float64 { return sineOfDegrees(90 - math.Abs(math.Remainder(x, 360))) }

func arcsineInDegrees(x float64) float64 {
	if math.Abs(x) == 0.5 {
		return math.Copysign(30, x)
	}
	return math.Asin(x) / radiansPerDegree
}
