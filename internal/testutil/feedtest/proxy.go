package feedtest

import (
	"bytes"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"
)

// Proxy stands before a server, and cuts connections on request.
type Proxy struct {
	URL  string
	cuts chan bool
}

// StartProxy serves until the test ends, by when its clients must have gone.
func StartProxy(t testing.TB, serverURL string) *Proxy {
	t.Helper()
	address, err := url.Parse(serverURL)
	Must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	server := address.Host
	address.Host = listener.Addr().String()
	p := &Proxy{URL: address.String(), cuts: make(chan bool, 16)}
	var running sync.WaitGroup
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			running.Go(func() { p.relay(client, server) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return p
}

// CutAtCommit ends the connection that next sends COMMIT, which is never answered, and reaches the
// server only if delivered is set. Requests queue up.
func (p *Proxy) CutAtCommit(delivered bool) { p.cuts <- delivered }

// Pending returns how many cuts have not happened yet.
func (p *Proxy) Pending() int { return len(p.cuts) }

func (p *Proxy) relay(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	var answers sync.WaitGroup
	defer answers.Wait()
	defer server.Close()
	answers.Go(func() {
		_, _ = io.Copy(client, server)
		client.Close()
	})
	for buffer := make([]byte, 64<<10); ; {
		n, err := client.Read(buffer)
		if err != nil {
			return
		}
		if bytes.HasSuffix(buffer[:n], []byte("COMMIT\x00")) {
			select {
			case delivered := <-p.cuts:
				client.Close()
				if delivered {
					_, _ = server.Write(buffer[:n])
					answers.Wait()
				}
				return
			default:
			}
		}
		if _, err := server.Write(buffer[:n]); err != nil {
			return
		}
	}
}
