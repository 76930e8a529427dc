// Package version holds the release number of fbsql.
package version

// Number is a variable so that a build may set it with -ldflags -X.
var Number = "0.1.0"
