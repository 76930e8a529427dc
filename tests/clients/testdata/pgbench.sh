# Four clients change the same three rows, and no change may be lost.
set -euo pipefail
bench() {
  pgbench -n -c 4 -t 25 "$@" | grep -E '^(query mode|number of (transactions actually|failed))'
  psql -XAtc 'SELECT sum(age) FROM fans'
}
for mode in simple extended prepared; do
  bench -M $mode -f pgbench.sql
  # Inside BEGIN it is for the client to try again after a conflict.
  bench -M $mode -f pgbench_transfer.sql --max-tries 1000000
done
