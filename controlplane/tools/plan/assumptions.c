#include "controlplane/tools/plan/assumptions.h"

#include "controlplane/algorithms/balanced/refine.h"
#include "controlplane/tools/plan/words.h"

static void note_traffic(GPtrArray *out, const struct plan *plan)
{
	if (plan->made_up)
		say(out,
		    "There are no demands, so the traffic is made up: %zu matrices of several kinds, "
		    "each sized so that spf fills its busiest link to %.0f%%. Loads are for the "
		    "gravity matrix, which flatters balanced. Give your own with --demands.",
		    plan->matrices.count, 100 * PLAN_GRAVITY_UTILISATION);
	if (plan->options.scale != 1)
		say(out, "All traffic is multiplied by %g.", plan->options.scale);
	if (plan->parts > 1)
		say(out, "Figures are for pairs within a part of the network: it has %u parts.",
		    plan->parts);
	if (plan->stranded_traffic > 0)
		say(out, "%s of the demands run between parts, and are left out.",
		    words_rate(plan->stranded_traffic).text);
	vec_foreach(result, &plan->results)
		if (result->loads.unrouted > 0)
			say(out, "%s has no route for %s, which is beyond its hop limit.",
			    result->algorithm->name, words_rate(result->loads.unrouted).text);
}

static void note_links(GPtrArray *out, const struct plan *plan)
{
	uint32_t defaults = 0, links = plan_link_count(plan);
	bool has_costs = false;

	vec_foreach(link, &plan->whole->links) {
		has_costs |= link->ends[0].cost || link->ends[1].cost;
		defaults += plan->topology->links[link->ends[0].label].delay_us ==
		            TOPOLOGY_DEFAULT_DELAY_US;
	}
	if (has_costs)
		say(out, "Link costs are those of the file; --ignore-costs uses inverse capacity.");
	if (defaults == links)
		say(out, "Every link has the default delay of %g ms, so latency only counts hops.",
		    TOPOLOGY_DEFAULT_DELAY_US / 1e3);
	else if (defaults > 0)
		say(out, "Latency takes %g ms, which is the default, for %u of the %u links.",
		    TOPOLOGY_DEFAULT_DELAY_US / 1e3, defaults, links);
}

static void note_unadapted(GPtrArray *out, const struct plan *plan,
                           const struct plan_result *result)
{
	const char *base = result->base->algorithm->name;
	g_autoptr(GString) list = g_string_new("");

	if (result->adapting_seconds < PLAN_ADAPTING_SECONDS)
		g_string_append_printf(list, "; it adapts for only %u s", result->adapting_seconds);
	if (result->unadapted > 0)
		g_string_append_printf(list, "; %s stands in for it under %u matrices", base,
		                       result->unadapted);
	if (plan->made_up && plan->failures_tried > 0)
		g_string_append(list, "; after a failure it adapts only to gravity traffic");
	if (list->len > 0)
		say(out, "To save time, %s's ranges are on the low side:%s.",
		    result->algorithm->name, list->str + 1);
}

static void note_weights(GPtrArray *out, const struct plan *plan)
{
	if (refine_size(plan->graph) > REFINE_MAX_SIZE)
		say(out,
		    "The network is too large for refined weights: routers times links may be at "
		    "most %u. balanced keeps its first weights and adaptive does not adapt, here as "
		    "on the routers.",
		    REFINE_MAX_SIZE);
	else
		vec_foreach(result, &plan->results)
			if (result->base)
				note_unadapted(out, plan, result);
}

static void note_limits(GPtrArray *out, const struct plan *plan)
{
	if (plan->failures_tried == 0)
		say(out, "No failures were tried in turn.");
	else if (plan_is_sampled(plan))
		say(out,
		    "Of %u failures, only the %u likeliest to be worst were tried%s. "
		    "So a worst case is at least what it shows. --failures all tries every one.",
		    plan->failures_possible, plan->failures_tried,
		    plan->results.items[0].trials.count > plan->failures_tried
		            ? ", or more for some algorithms"
		            : "");
	if (plan->optimum.status == OPTIMUM_TOO_LARGE)
		say(out,
		    "The network is too large for the LP optimum: destinations times links may be at "
		    "most %u. --force-optimum tries anyway.",
		    OPTIMUM_MAX_SIZE);
	if (plan->optimum.status == OPTIMUM_BOUNDED)
		say(out,
		    "The LP was stopped at its limit on work, so ratios to the optimum use the "
		    "top of its range. --force-optimum solves it to the end.");
	if (plan->max_flow_pairs < plan->connected_pairs)
		say(out, "Max-flow is taken over a sample of %zu of the %zu pairs.",
		    plan->max_flow_pairs, plan->connected_pairs);
}

GPtrArray *assumptions_list(const struct plan *plan)
{
	GPtrArray *out = g_ptr_array_new_with_free_func(g_free);

	note_traffic(out, plan);
	note_links(out, plan);
	note_weights(out, plan);
	note_limits(out, plan);
	return out;
}

static void say_cut_off(GPtrArray *out, const struct plan *plan)
{
	const struct plan_demands *lost = &plan->cut_off;
	const struct topology_router *routers = plan->topology->routers;

	if (lost->count == 0) {
		say(out, "No traffic is cut off.");
		return;
	}
	say(out,
	    "%s is cut off and in none of the loads: %.3g%% of the traffic, in %zu demand%s. The "
	    "largest is %s from %s to %s.",
	    words_rate(lost->total).text, 100 * lost->total / (lost->total + plan->total_traffic),
	    lost->count, lost->count == 1 ? "" : "s", words_rate(lost->largest[0].rate).text,
	    routers[lost->largest[0].from].name, routers[lost->largest[0].to].name);
}

GPtrArray *assumptions_what_if(const struct plan *plan)
{
	GPtrArray *out = g_ptr_array_new_with_free_func(g_free);
	g_autoptr(GString) list = g_string_new("");

	if (plan->failed.count == 0)
		return out;
	vec_foreach(outage, &plan->failed)
		g_string_append_printf(list, "%s%s%s", list->len ? ", " : "",
		                       words_outage(plan, outage).text,
		                       outage->links.count ? "" : " (which carries no traffic)");
	say(out, "All figures are without %s. A worst failure comes on top of that.", list->str);
	say_cut_off(out, plan);
	return out;
}
