package main

import (
	"strconv"

	"fbsql/internal/testutil/testpostgres"
)

// connectPostgres starts the server on first use. Commits are durable, as fbsql's are.
func (r *run) connectPostgres() wireClient {
	if r.postgres == nil {
		r.postgres = must(testpostgres.Launch("shared_buffers = 2GB", "work_mem = 256MB", "maintenance_work_mem = 1GB",
			"effective_cache_size = 8GB", "random_page_cost = 1.1", "max_wal_size = 16GB", "wal_level = minimal",
			"max_wal_senders = 0", "jit = off", "autovacuum = off"))
	}
	return r.connect(r.postgres.URL)
}

func postgresBytes(c wireClient) int64 {
	const sizes = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
	return must(strconv.ParseInt(c.query(sizes)()[0][0], 10, 64))
}
