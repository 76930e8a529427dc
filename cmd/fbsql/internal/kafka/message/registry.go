package message

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/twmb/avro"

	"fbsql/internal/sqlerr"
)

const (
	registryTimeout = 30 * time.Second
	maxSchemaBytes  = 16 << 20
	maxReferences   = 1000
	// schemaNotFound is the registry's own code. A bare 404 is more likely a wrong URL than a bad message.
	schemaNotFound = 40403
)

// Registry is a client of Confluent's schema registry.
type Registry struct {
	base   *url.URL
	client *http.Client
}

// NewRegistry takes a URL, whose user and password are for basic authentication.
func NewRegistry(address string, trust *tls.Config) (*Registry, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	base, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, badDefinition("the registry's URL must be like http://HOST:8081")
	}
	// Schemas are fetched too seldom to keep a connection for.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust, DisableKeepAlives: true}
	return &Registry{base, &http.Client{Transport: transport, Timeout: registryTimeout}}, nil
}

type registryAnswer struct {
	Schema, SchemaType string
	References         []reference
	ErrorCode          int `json:"error_code"`
}

type reference struct {
	Subject string
	Version int
}

// fetch returns the schema of an id.
func (r *Registry) fetch(ctx context.Context, id uint32) (*avro.Schema, error) {
	return r.parse(ctx, fmt.Sprint("/schemas/ids/", id), &avro.SchemaCache{}, map[reference]bool{})
}

func (r *Registry) parse(
	ctx context.Context, path string, named *avro.SchemaCache, seen map[reference]bool,
) (*avro.Schema, error) {
	answer, err := r.get(ctx, path)
	if err != nil {
		return nil, err
	}
	if cmp.Or(answer.SchemaType, "AVRO") != "AVRO" {
		return nil, sqlerr.Unsupported("a schema in %s", answer.SchemaType)
	}
	for _, ref := range answer.References {
		if seen[ref] {
			continue
		}
		seen[ref] = true
		if len(seen) > maxReferences {
			return nil, badDefinition("it refers to more than %d others", maxReferences)
		}
		refPath := fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(ref.Subject), ref.Version)
		if _, err := r.parse(ctx, refPath, named, seen); err != nil {
			return nil, err
		}
	}
	schema, err := named.Parse(answer.Schema)
	if err != nil {
		return nil, badDefinition("%v", err)
	}
	return schema, nil
}

func (r *Registry) get(ctx context.Context, path string) (answer registryAnswer, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.base.String()+path, nil)
	if err != nil {
		return answer, err
	}
	unavailable := func(cause error) error {
		return cmp.Or[error](ctx.Err(), sqlerr.New(sqlerr.ConnectionFailure, "no answer from the registry: %v", cause))
	}
	response, err := r.client.Do(request)
	if err != nil {
		return answer, unavailable(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxSchemaBytes))
	if err != nil {
		return answer, unavailable(err)
	}
	malformed := json.Unmarshal(body, &answer)
	switch status := response.StatusCode; {
	case status >= http.StatusInternalServerError || status == http.StatusTooManyRequests:
		return answer, unavailable(fmt.Errorf("status %s", response.Status))
	case answer.ErrorCode == schemaNotFound:
		return answer, badDefinition("the registry does not have it")
	case status != http.StatusOK || malformed != nil || answer.Schema == "":
		return answer, fmt.Errorf("%s%s answers %s, with no schema", r.base.Redacted(), path, response.Status)
	}
	return answer, nil
}
