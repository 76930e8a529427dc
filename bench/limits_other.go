//go:build !linux

package main

import "errors"

var errNeedsLinux = errors.New("the scale suite needs Linux")

func evictFromCache(string) { check(errNeedsLinux) }

func limitMemory(int64) (enter string, remove func()) { panic(failure{errNeedsLinux}) }
