#include "controlplane/tools/plan/advice.h"
#include "controlplane/tools/plan/report.h"

static json_t *reals(const double *values, size_t count)
{
	json_t *array = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(array, json_real(values[i]));
	return array;
}

static json_t *real_or_null(double value)
{
	return value > 0 ? json_real(value) : json_null();
}

/* Releases the array. */
static json_t *strings(GPtrArray *texts)
{
	json_t *array = json_array();

	for (unsigned i = 0; i < texts->len; i++)
		json_array_append_new(array, json_string(g_ptr_array_index(texts, i)));
	g_ptr_array_unref(texts);
	return array;
}

static json_t *direction_json(const struct plan *plan, uint32_t direction)
{
	if (direction == GRAPH_NONE)
		return json_null();
	return json_pack("{s:i, s:s, s:s}", "link", direction / 2, "from",
	                 plan_end_name(plan, direction), "to", plan_end_name(plan, direction ^ 1));
}

static json_t *loads_json(const struct plan *plan, const struct plan_loads *loads)
{
	json_t *by_link = json_array();

	for (size_t link = 0; link < plan_link_count(plan); link++)
		json_array_append_new(by_link, reals(&loads->by_direction[2 * link], 2));
	return json_pack("{s:f, s:o, s:f, s:o}", "max_utilization", loads->busiest, "busiest",
	                 direction_json(plan, loads->busiest_direction), "unrouted",
	                 loads->unrouted, "loads", by_link);
}

static json_t *spread_json(const struct plan_spread *spread)
{
	return json_pack("{s:f, s:o}", "mean", spread->mean, "percentiles",
	                 reals(spread->percentiles, PLAN_PERCENTILES));
}

static json_t *failure_json(const struct plan *plan, const struct plan_result *result)
{
	json_t *failure;

	if (result->worst_failure == GRAPH_NONE)
		return json_null();
	failure = json_pack("{s:o}", "failed", direction_json(plan, 2 * result->worst_failure));
	json_object_update_new(failure, loads_json(plan, &result->failure_loads));
	return failure;
}

static json_t *result_json(const struct plan *plan, const struct plan_result *result)
{
	json_t *object =
		json_pack("{s:s, s:o, s:f, s:f}", "name", result->algorithm->name, "vs_optimum",
	                  real_or_null(plan_vs_optimum(plan, result)), "pair_bandwidth",
	                  result->pair_bandwidth, "pair_vs_spf", result->pair_vs_spf);

	json_object_update_new(object, loads_json(plan, &result->loads));
	json_object_set_new(object, "pair_vs_max_flow", spread_json(&result->pair_vs_max_flow));
	json_object_set_new(object, "stretch", spread_json(&result->stretch));
	json_object_set_new(object, "worst_failure", failure_json(plan, result));
	if (result->base)
		json_object_set_new(object, "convergence",
		                    reals(result->convergence, ARRAY_SIZE(result->convergence)));
	return object;
}

static json_t *network_json(const struct plan *plan)
{
	const struct topology *topology = plan->topology;
	json_t *routers = json_array(), *segments = json_array(), *links = json_array();

	for (uint32_t i = 0; i < topology->router_count; i++)
		json_array_append_new(routers, json_string(topology->routers[i].name));
	for (uint32_t i = 0; i < topology->link_count; i++)
		if (topology->links[i].shared)
			json_array_append_new(segments, json_string(topology->links[i].name));
	vec_foreach(link, &plan->graph->links) {
		const struct graph_end *ends = link->ends;

		json_array_append_new(links, json_pack("{s:i, s:i, s:[II]}", "from", ends[0].node,
		                                       "to", ends[1].node, "capacity",
		                                       (json_int_t)ends[0].capacity,
		                                       (json_int_t)ends[1].capacity));
	}
	return json_pack("{s:s, s:o, s:o, s:o, s:i, s:i}", "name", topology->name, "routers",
	                 routers, "segments", segments, "links", links, "parts", plan->parts,
	                 "bridges", plan->bridges);
}

static json_t *bounds_json(const struct plan *plan)
{
	static const char *const statuses[] = {"solved", "bounded", "too large"};
	const struct plan_broadcast *trees = &plan->broadcast;
	json_t *traffic =
		json_pack("{s:s, s:f, s:f}", "model", plan->gravity ? "gravity" : "demands",
	                  "total", plan->total_traffic, "stranded", plan->stranded_traffic);
	json_t *optimum = json_pack("{s:s, s:o, s:o}", "status", statuses[plan->optimum.status],
	                            "max_utilization", real_or_null(plan->optimum.reached),
	                            "lower_bound", real_or_null(plan->optimum.bound));
	json_t *max_flow = json_pack("{s:f, s:I}", "mean", plan->mean_max_flow, "pairs",
	                             (json_int_t)plan->max_flow_pairs);
	json_t *broadcast = json_pack("{s:i, s:f, s:s, s:i, s:b}", "depth", trees->depth,
	                              "mean_depth", trees->mean_depth, "deepest_origin",
	                              plan->topology->routers[trees->deepest_origin].name,
	                              "diameter", trees->diameter, "spans", trees->spans);

	return json_pack("{s:o, s:o, s:o, s:o, s:i}", "traffic", traffic, "optimum", optimum,
	                 "max_flow", max_flow, "broadcast", broadcast, "failures_tried",
	                 plan->failures_tried);
}

json_t *report_json(const struct plan *plan)
{
	json_t *report = network_json(plan), *results = json_array(), *warnings = json_array();

	json_object_update_new(report, bounds_json(plan));
	vec_foreach(result, &plan->results)
		json_array_append_new(results, result_json(plan, result));
	for (uint32_t i = 0; i < plan->topology->warning_count; i++)
		json_array_append_new(warnings, json_string(plan->topology->warnings[i]));
	json_object_set_new(report, "algorithms", results);
	json_object_set_new(report, "warnings", warnings);
	json_object_set_new(report, "notes", strings(advice_notes(plan)));
	json_object_set_new(report, "recommended",
	                    json_string(advice_choose(plan)->algorithm->name));
	json_object_set_new(report, "recommendation", strings(advice_recommendation(plan)));
	return report;
}
