package source

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"fbsql/internal/sqlerr"
)

const (
	maxRedirects   = 10
	connectTimeout = 30 * time.Second
	answerTimeout  = 2 * time.Minute
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// transport uses no proxy, leaves compression to the caller, and keeps no connection after a fetch.
var transport = &http.Transport{
	DialContext:           (&net.Dialer{Timeout: connectTimeout}).DialContext,
	TLSHandshakeTimeout:   connectTimeout,
	ResponseHeaderTimeout: answerTimeout,
	DisableCompression:    true,
	DisableKeepAlives:     true,
}

// Fetch gets an http or https URL. Its host, and that of every redirect, must be among hosts, where an
// entry without a port allows any.
func Fetch(ctx context.Context, address string, hosts []string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "invalid URL: %v", withoutURL(err))
	}
	if err := checkURL(request.URL, hosts); err != nil {
		return nil, err
	}
	client := http.Client{Transport: transport, CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
		if len(earlier) > maxRedirects {
			return errors.New("too many redirects")
		}
		next.Header.Del("Referer") // it would hand a signed URL to the next host
		return checkURL(next.URL, hosts)
	}}
	d := &download{ctx: ctx, name: ShowURL(address)}
	response, err := client.Do(request)
	if err != nil {
		return nil, d.explain(err)
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		code := sqlerr.IOError
		if response.StatusCode == http.StatusNotFound || response.StatusCode == http.StatusGone {
			code = sqlerr.UndefinedFile
		}
		return nil, sqlerr.New(code, "could not fetch %q: the server answered %d %s",
			d.name, response.StatusCode, http.StatusText(response.StatusCode))
	}
	d.ReadCloser = response.Body
	return d, nil
}

// ShowURL returns address without the parts that may hold secrets.
func ShowURL(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

func checkURL(u *url.URL, hosts []string) error {
	defaultPort, known := defaultPorts[u.Scheme]
	if !known || u.Hostname() == "" {
		return sqlerr.New(sqlerr.InsufficientPrivilege, "cannot fetch %q: only http and https URLs are allowed",
			ShowURL(u.String()))
	}
	for _, allowed := range hosts {
		host, port, err := net.SplitHostPort(allowed)
		if err != nil {
			host, port = strings.Trim(allowed, "[]"), ""
		}
		if strings.EqualFold(host, u.Hostname()) && (port == "" || port == cmp.Or(u.Port(), defaultPort)) {
			return nil
		}
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "the server may not fetch from host %q", u.Host).
		WithHint("Name the host in the server's --import-hosts.")
}

type download struct {
	io.ReadCloser
	ctx  context.Context
	name string
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		err = d.explain(err)
	}
	return n, err
}

func (d *download) explain(err error) error {
	if refusal := (*sqlerr.Error)(nil); errors.As(err, &refusal) {
		return refusal
	}
	if d.ctx.Err() != nil {
		return d.ctx.Err()
	}
	return sqlerr.New(sqlerr.IOError, "could not fetch %q: %v", d.name, withoutURL(err))
}

func withoutURL(err error) error {
	if inURL := (*url.Error)(nil); errors.As(err, &inURL) {
		return inURL.Err
	}
	return err
}
