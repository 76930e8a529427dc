package main

import "testing"

func TestListeningBeyondLoopbackNeedsUsersOrTheFlag(t *testing.T) {
	for address, loopback := range map[string]bool{
		"127.0.0.1:55432": true,
		"127.8.0.1:0":     true,
		"[::1]:1":         true,
		"localhost:1":     true,
		":55432":          false,
		"0.0.0.0:1":       false,
		"[::]:1":          false,
		"db.invalid:1":    false,
	} {
		if err := new(accessFlags).checkExposure("--listen", address, false); (err == nil) != loopback {
			t.Errorf("%q without users: %v", address, err)
		}
		if err := (&accessFlags{certificate: "c"}).checkExposure("--listen", address, true); err != nil {
			t.Errorf("%q with users: %v", address, err)
		}
		open := &accessFlags{certificate: "c", unauthenticated: true}
		if err := open.checkExposure("--listen", address, false); err != nil {
			t.Errorf("%q with the flag: %v", address, err)
		}
	}
	if new(accessFlags).checkExposure("--listen", "127.0.0.1", true) == nil {
		t.Error("an address without a port was taken")
	}
}
