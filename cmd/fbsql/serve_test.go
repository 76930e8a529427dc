package main

import "testing"

func TestCheckLoopback(t *testing.T) {
	for address, allowed := range map[string]bool{
		"127.0.0.1:55432": true,
		"127.8.0.1:0":     true,
		"[::1]:1":         true,
		"localhost:1":     true,
		":55432":          false,
		"0.0.0.0:1":       false,
		"[::]:1":          false,
		"db.invalid:1":    false,
		"127.0.0.1":       false,
		"":                false,
	} {
		if err := checkLoopback(address); (err == nil) != allowed {
			t.Errorf("%q: error %v, but allowed should be %v", address, err, allowed)
		}
	}
}
