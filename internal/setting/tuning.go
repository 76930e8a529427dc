package setting

import (
	"math"
	"strings"
)

// tuning defines the settings that steer PostgreSQL's planner and its use of resources. They have its
// defaults and bounds, so that scripts which set and show them run.
func tuning() []*definition {
	const maxInt, maxReal = math.MaxInt32, math.MaxFloat64
	all := []*definition{
		choice("constraint_exclusion", "partition", noEffect, "partition", "on", "off"),
		choice("force_parallel_mode", "off", noEffect, "off", "on", "regress"),
		choice("plan_cache_mode", "auto", noEffect, "auto", "force_generic_plan", "force_custom_plan"),

		integer("commit_siblings", "5", noEffect, 0, 1000),
		integer("commit_delay", "0", noEffect, 0, 100000),
		integer("default_statistics_target", "100", noEffect, 1, 10000),
		integer("effective_io_concurrency", "1", noEffect, 0, 1000),
		integer("from_collapse_limit", "8", noEffect, 1, maxInt),
		integer("geqo_effort", "5", noEffect, 1, 10),
		integer("geqo_generations", "0", noEffect, 0, maxInt),
		integer("geqo_pool_size", "0", noEffect, 0, maxInt),
		integer("geqo_threshold", "12", noEffect, 2, maxInt),
		integer("join_collapse_limit", "8", noEffect, 1, maxInt),
		integer("maintenance_io_concurrency", "10", noEffect, 0, 1000),
		integer("max_parallel_maintenance_workers", "2", noEffect, 0, 1024),
		integer("max_parallel_workers", "8", noEffect, 0, 1024),
		integer("max_parallel_workers_per_gather", "2", noEffect, 0, 1024),
		integer("vacuum_cost_limit", "200", noEffect, 1, 10000),
		integer("vacuum_cost_page_dirty", "20", noEffect, 0, 10000),
		integer("vacuum_cost_page_hit", "1", noEffect, 0, 10000),
		integer("vacuum_cost_page_miss", "2", noEffect, 0, 10000),

		inertNumber("cpu_index_tuple_cost", "0.005", 0, maxReal),
		inertNumber("cpu_operator_cost", "0.0025", 0, maxReal),
		inertNumber("cpu_tuple_cost", "0.01", 0, maxReal),
		inertNumber("cursor_tuple_fraction", "0.1", 0, 1),
		inertNumber("geqo_seed", "0", 0, 1),
		inertNumber("geqo_selection_bias", "2", 1.5, 2),
		inertNumber("hash_mem_multiplier", "2", 1, 1000),
		inertNumber("jit_above_cost", "100000", -1, maxReal),
		inertNumber("jit_inline_above_cost", "500000", -1, maxReal),
		inertNumber("jit_optimize_above_cost", "500000", -1, maxReal),
		inertNumber("parallel_setup_cost", "1000", 0, maxReal),
		inertNumber("parallel_tuple_cost", "0.1", 0, maxReal),
		inertNumber("random_page_cost", "4", 0, maxReal),
		inertNumber("recursive_worktable_factor", "10", 0.001, 1e6),
		inertNumber("seq_page_cost", "1", 0, maxReal),

		quantity("backend_flush_after", "0", noEffect, pages),
		quantity("effective_cache_size", "4GB", noEffect, pages),
		quantity("gin_pending_list_limit", "4MB", noEffect, kilobytes),
		quantity("logical_decoding_work_mem", "64MB", noEffect, kilobytes),
		quantity("maintenance_work_mem", "64MB", noEffect, kilobytes),
		quantity("min_parallel_index_scan_size", "512kB", noEffect, pages),
		quantity("min_parallel_table_scan_size", "8MB", noEffect, pages),
		quantity("temp_buffers", "8MB", noEffect, kilobytes),
		quantity("vacuum_cost_delay", "0", noEffect, milliseconds),
		quantity("work_mem", "4MB", noEffect, kilobytes),
	}
	const on = `enable_async_append enable_bitmapscan enable_gathermerge enable_hashagg enable_hashjoin
		enable_incremental_sort enable_indexonlyscan enable_indexscan enable_material enable_memoize enable_mergejoin
		enable_nestloop enable_parallel_append enable_parallel_hash enable_partition_pruning enable_seqscan enable_sort
		enable_tidscan geqo jit_expressions jit_tuple_deforming parallel_leader_participation synchronize_seqscans`
	for name := range strings.FieldsSeq(on) {
		all = append(all, boolean(name, "on", noEffect))
	}
	for name := range strings.FieldsSeq("enable_partitionwise_aggregate enable_partitionwise_join jit") {
		all = append(all, boolean(name, "off", noEffect))
	}
	return all
}
