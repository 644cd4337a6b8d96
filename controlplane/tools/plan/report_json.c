#include "controlplane/tools/plan/advice.h"
#include "controlplane/tools/plan/assumptions.h"
#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/report.h"
#include "controlplane/tools/plan/words.h"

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

static json_t *outage_json(const struct plan *plan, const struct outage *outage)
{
	json_t *object = outage->kind == OUTAGE_LINK && outage->links.count == 1
	                         ? direction_json(plan, 2 * outage->links.items[0])
	                         : json_object();
	json_t *links = json_array();

	vec_foreach(link, &outage->links)
		json_array_append_new(links, json_integer(*link));
	json_object_update_new(object,
	                       json_pack("{s:s, s:s, s:o}", "kind", outage_kind_names[outage->kind],
	                                 "name", outage->name, "links", links));
	return object;
}

static json_t *failure_json(const struct plan *plan, const struct plan_result *result)
{
	json_t *failure;

	if (result->worst_failure == GRAPH_NONE)
		return json_null();
	failure = json_pack("{s:o, s:b}", "failed",
	                    outage_json(plan, &plan->failures.items[result->worst_failure]),
	                    "at_least", plan_is_sampled(plan));
	json_object_update_new(failure, loads_json(plan, &result->failure_loads));
	return failure;
}

static json_t *trials_json(const struct plan *plan, const struct plan_result *result)
{
	json_t *trials = json_array();

	vec_foreach(trial, &result->trials)
		json_array_append_new(
			trials,
			json_pack("{s:s, s:s, s:f, s:f}", "kind",
		                  outage_kind_names[plan->failures.items[trial->failure].kind],
		                  "name", plan->failures.items[trial->failure].name,
		                  "max_utilization", trial->busiest, "unrouted", trial->unrouted));
	return trials;
}

static json_t *range_json(struct gain_range range)
{
	return json_pack("{s:f, s:f, s:f}", "least", range.least, "median", range.median, "most",
	                 range.most);
}

static json_t *gain_json(const struct plan *plan, const struct plan_result *result)
{
	json_t *gain, *by_kind;

	if (!plan->made_up || !choice_is_complete(plan, result))
		return json_null();
	gain = range_json(scores_gain(plan, result, NULL, false));
	by_kind = json_object();
	vec_foreach(matrix, &plan->matrices)
		json_object_set_new(by_kind, matrix->kind,
		                    range_json(scores_gain(plan, result, matrix->kind, false)));
	json_object_set_new(gain, "by_kind", by_kind);
	json_object_set_new(gain, "after_failure",
	                    plan->failures_tried ? range_json(scores_gain(plan, result, NULL, true))
	                                         : json_null());
	return gain;
}

static json_t *latency_json(const struct plan *plan, const struct plan_latency *latency)
{
	const struct topology_router *routers = plan->topology->routers;
	json_t *pair = latency->most_added > 0
	                       ? json_pack("{s:s, s:s}", "from", routers[latency->from].name, "to",
	                                   routers[latency->to].name)
	                       : json_null();

	return json_pack("{s:f, s:f, s:f, s:o}", "mean_ms", 1e3 * latency->mean, "added_ms",
	                 1e3 * latency->added, "most_added_ms", 1e3 * latency->most_added,
	                 "most_added_to", pair);
}

static json_t *demands_json(const struct plan *plan, const struct plan_demands *demands)
{
	const struct topology_router *routers = plan->topology->routers;
	json_t *largest = json_array();

	for (size_t i = 0; i < MIN(demands->count, PLAN_DEMANDS_LISTED); i++) {
		const struct demand *demand = &demands->largest[i];

		json_array_append_new(
			largest, json_pack("{s:s, s:s, s:f}", "from", routers[demand->from].name,
		                           "to", routers[demand->to].name, "rate", demand->rate));
	}
	return json_pack("{s:f, s:I, s:o}", "total", demands->total, "count",
	                 (json_int_t)demands->count, "largest", largest);
}

static json_t *crossing_json(const struct plan *plan, const struct plan_crossing *crossing)
{
	const struct plan_case *worst = &plan->explained->cases[crossing->link];
	const struct plan_trial *trial = worst->trial;
	json_t *object = direction_json(plan, worst->direction);

	json_object_update_new(
		object,
		json_pack("{s:f, s:f, s:b, s:o, s:f, s:o}", "utilization",
	                  plan_utilisation(plan, &plan->explained->loads, worst->direction),
	                  "worst_utilization", worst->utilisation, "at_least",
	                  plan_is_sampled(plan), "failed",
	                  trial ? outage_json(plan, &plan->failures.items[trial->failure])
	                        : json_null(),
	                  "unrouted", trial ? trial->unrouted : plan->explained->loads.unrouted,
	                  "demands",
	                  crossing->known ? demands_json(plan, &crossing->demands) : json_null()));
	return object;
}

static json_t *upgrade_json(const struct plan *plan)
{
	const struct plan_upgrade *upgrade = &plan->upgrade;
	json_t *object, *failure;

	if (upgrade->link == GRAPH_NONE)
		return json_null();
	object = outage_json(plan, &plan->failures.items[upgrade->link]);
	failure = plan->failures_tried
	                  ? json_pack("{s:f, s:b}", "max_utilization", upgrade->score.after_failure,
	                              "at_least", upgrade->sampled)
	                  : json_null();
	json_object_update_new(object, json_pack("{s:f, s:o, s:i}", "max_utilization",
	                                         upgrade->score.busiest, "worst_failure", failure,
	                                         "tried", upgrade->tried));
	return object;
}

static json_t *answers_json(const struct plan *plan)
{
	json_t *failed = json_array(), *cases = json_array();

	vec_foreach(outage, &plan->failed)
		json_array_append_new(failed, outage_json(plan, outage));
	vec_foreach(crossing, &plan->crossings)
		json_array_append_new(cases, crossing_json(plan, crossing));
	return json_pack("{s:o, s:o, s:s, s:o, s:o}", "failed", failed, "cut_off",
	                 demands_json(plan, &plan->cut_off), "explained",
	                 plan->explained->algorithm->name, "worst_cases", cases, "upgrade",
	                 upgrade_json(plan));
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
	json_object_set_new(object, "failures", trials_json(plan, result));
	json_object_set_new(object, "gain", gain_json(plan, result));
	json_object_set_new(object, "latency", latency_json(plan, &result->latency));
	if (plan->failed.count > 0)
		json_object_set_new(object, "intact_utilization",
		                    json_real(result->busiest_intact));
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
	for (uint32_t link = 0; link < plan_link_count(plan); link++) {
		const struct graph_end *ends = plan_end(plan, 2 * link);

		json_array_append_new(links, json_pack("{s:s, s:i, s:i, s:[II]}", "name",
		                                       plan->failures.items[link].name, "from",
		                                       ends[0].node, "to", ends[1].node, "capacity",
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
		json_pack("{s:s, s:f, s:f, s:f, s:i}", "model", plan->matrices.items[0].kind,
	                  "total", plan->total_traffic, "stranded", plan->stranded_traffic, "scale",
	                  plan->options.scale, "matrices", (int)plan->matrices.count);
	json_t *optimum = json_pack("{s:s, s:o, s:o}", "status", statuses[plan->optimum.status],
	                            "max_utilization", real_or_null(plan->optimum.reached),
	                            "lower_bound", real_or_null(plan->optimum.bound));
	json_t *max_flow = json_pack("{s:f, s:I}", "mean", plan->mean_max_flow, "pairs",
	                             (json_int_t)plan->max_flow_pairs);
	json_t *broadcast = json_pack("{s:i, s:f, s:s, s:i, s:b}", "depth", trees->depth,
	                              "mean_depth", trees->mean_depth, "deepest_origin",
	                              plan->topology->routers[trees->deepest_origin].name,
	                              "diameter", trees->diameter, "spans", trees->spans);

	return json_pack("{s:o, s:o, s:o, s:o, s:i, s:i}", "traffic", traffic, "optimum", optimum,
	                 "max_flow", max_flow, "broadcast", broadcast, "failures_tried",
	                 plan->failures_tried, "failures_possible", plan->failures_possible);
}

json_t *report_json(const struct plan *plan)
{
	json_t *report = network_json(plan), *results = json_array(), *warnings = json_array();
	GPtrArray *notes = assumptions_list(plan);

	json_object_update_new(report, bounds_json(plan));
	json_object_update_new(report, answers_json(plan));
	vec_foreach(result, &plan->results)
		json_array_append_new(results, result_json(plan, result));
	for (uint32_t i = 0; i < plan->topology->warning_count; i++)
		json_array_append_new(warnings, json_string(plan->topology->warnings[i]));
	json_object_set_new(report, "algorithms", results);
	json_object_set_new(report, "warnings", warnings);
	json_object_set_new(report, "assumptions", strings(assumptions_list(plan)));
	json_object_set_new(report, "what_if", strings(assumptions_what_if(plan)));
	g_ptr_array_extend_and_steal(notes, advice_notes(plan));
	json_object_set_new(report, "notes", strings(notes));
	json_object_set_new(report, "recommended", json_string(plan->recommended->algorithm->name));
	json_object_set_new(report, "recommendation", strings(advice_recommendation(plan)));
	return report;
}
