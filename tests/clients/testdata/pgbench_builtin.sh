# pgbench makes its own tables, and each transaction adds one amount to all four.
set -euo pipefail
log=$(pgbench -i -q 2>&1) || { echo "$log"; exit 1; }
pgbench -c 4 -t 10 --max-tries 1000000 2>&1 | grep -E '^(scaling|number of (transactions actually|failed))|error|warning'
psql -XAt <<'SQL'
SELECT count(*), sum(aid) FROM pgbench_accounts;
SELECT count(*), sum(delta) = ALL (SELECT sum(abalance) FROM pgbench_accounts
  UNION ALL SELECT sum(tbalance) FROM pgbench_tellers UNION ALL SELECT sum(bbalance) FROM pgbench_branches)
FROM pgbench_history;
SQL
