package httpapi

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"fbsql/httpapi/internal/pilosa"
)

// Pilosa's clients ask about the cluster, which here is one node.

const (
	pilosaVersion = "v1.4.0"
	nodeID        = "fbsql"
)

type node struct {
	ID            string  `json:"id"`
	IsCoordinator bool    `json:"isCoordinator"`
	URI           nodeURI `json:"uri"`
}

type nodeURI struct {
	Scheme string `json:"scheme"`
	Host   string `json:"host"`
	Port   int    `json:"port"`
}

// nodes describes the one node by the address that the client used. The client will dial it, and may be unable to
// reach the address that the server listens on.
func nodes(q *request) []node {
	address := url.URL{Host: q.Host}
	uri := nodeURI{"http", strings.TrimSuffix(q.Host, ":"+address.Port()), 80}
	if q.TLS != nil {
		uri.Scheme, uri.Port = "https", 443
	}
	if port, err := strconv.Atoi(address.Port()); err == nil {
		uri.Port = port
	}
	return []node{{nodeID, true, uri}}
}

func getVersion(*request) (reply, error) {
	return jsonReply(http.StatusOK, map[string]string{"version": pilosaVersion})
}

func getInfo(*request) (reply, error) {
	return jsonReply(http.StatusOK, map[string]int{"shardWidth": pilosa.ShardWidth})
}

func getStatus(q *request) (reply, error) {
	return jsonReply(http.StatusOK, struct {
		State   string `json:"state"`
		LocalID string `json:"localID"`
		Nodes   []node `json:"nodes"`
	}{"NORMAL", nodeID, nodes(q)})
}

func getNodes(q *request) (reply, error) { return jsonReply(http.StatusOK, nodes(q)) }

func getLastShards(q *request) (reply, error) {
	return read(q, func(tx *pilosa.Tx) (map[string]map[string]int64, error) {
		last, err := tx.LastShards()
		return map[string]map[string]int64{"standard": last}, err
	})
}

// recalculateCaches has nothing to do, since TopN is always exact.
func recalculateCaches(*request) (reply, error) { return reply{status: http.StatusNoContent}, nil }
