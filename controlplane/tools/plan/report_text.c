#include <math.h>

#include "controlplane/tools/plan/advice.h"
#include "controlplane/tools/plan/assumptions.h"
#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/report.h"
#include "controlplane/tools/plan/words.h"

#define WIDTH 90
#define LINKS_SHOWN 3

/* Prints paragraphs, wrapped, and releases them. */
static void print_section(const char *heading, GPtrArray *paragraphs, FILE *out)
{
	if (paragraphs->len > 0)
		fprintf(out, "\n%s\n", heading);
	for (unsigned i = 0; i < paragraphs->len; i++) {
		g_auto(GStrv) words = g_strsplit(g_ptr_array_index(paragraphs, i), " ", 0);
		long column = fprintf(out, "  -");

		for (char **word = words; *word; word++) {
			long width = 1 + g_utf8_strlen(*word, -1);

			if (column + width > WIDTH)
				column = fprintf(out, "\n   ") - 1;
			fprintf(out, " %s", *word);
			column += width;
		}
		fputc('\n', out);
	}
	g_ptr_array_unref(paragraphs);
}

static void print_premises(const struct plan *plan, FILE *out)
{
	GPtrArray *assumed = assumptions_list(plan);

	fprintf(out, "%s: %u routers, %u link%s for traffic\n", plan->topology->name,
	        plan->graph->router_count, plan_link_count(plan),
	        plan_link_count(plan) == 1 ? "" : "s");
	for (uint32_t i = 0; i < plan->topology->warning_count; i++)
		g_ptr_array_insert(assumed, (int)i, g_strdup(plan->topology->warnings[i]));
	print_section("Assumed or left out", assumed, out);
	print_section("Failed", assumptions_what_if(plan), out);
}

static void print_network(const struct plan *plan, FILE *out)
{
	const struct plan_broadcast *broadcast = &plan->broadcast;

	fprintf(out, "\nTraffic          %s, %s", words_rate(plan->total_traffic).text,
	        plan->made_up ? "gravity model" : "from the demands");
	if (plan->cut_off.total > 0)
		fprintf(out, "; another %s is cut off", words_rate(plan->cut_off.total).text);
	fputc('\n', out);
	if (plan->optimum.status == OPTIMUM_SOLVED)
		fprintf(out, "LP optimum       busiest link at %.1f%%\n",
		        100 * plan->optimum.reached);
	else if (plan->optimum.status == OPTIMUM_BOUNDED)
		fprintf(out, "LP optimum       busiest link between %.2f%% and %.2f%%\n",
		        100 * plan->optimum.bound, 100 * plan->optimum.reached);
	else
		fputs("LP optimum       not computed: the network is too large\n", out);
	fprintf(out, "Max-flow         %s for the mean pair\n",
	        words_rate(plan->mean_max_flow).text);
	fprintf(out, "Broadcast trees  depth %u at most, %.1f on average; diameter %u\n",
	        broadcast->depth, broadcast->mean_depth, broadcast->diameter);
}

/* A figure in a column, or a dash if there is none. */
static void print_cell(bool known, double value, int width, char sign, FILE *out)
{
	if (known)
		fprintf(out, " %*.*f%c", width - 2, sign == '%' ? 1 : 2,
		        sign == '%' ? 100 * value : value, sign);
	else
		fprintf(out, "%*s", width, "-");
}

static void print_comparison(const struct plan *plan, FILE *out)
{
	bool at_least = plan->failures_tried > 0 && plan_is_sampled(plan);

	fprintf(out,
	        "\n              ----- one pair's bandwidth -----   -- busiest link --     path %s\n"
	        "algorithm             mean  /max-flow     /spf       load  /optimum  stretch %s\n",
	        at_least ? "worst failure" : "   worst", at_least ? "at least" : " failure");
	vec_foreach(result, &plan->results) {
		fprintf(out, "%-12s %13s", result->algorithm->name,
		        words_rate(result->pair_bandwidth).text);
		print_cell(true, result->pair_vs_max_flow.mean, 11, '%', out);
		print_cell(true, result->pair_vs_spf, 9, 'x', out);
		print_cell(true, result->loads.busiest, 11, '%', out);
		print_cell(plan_vs_optimum(plan, result) > 0, plan_vs_optimum(plan, result), 10,
		           'x', out);
		print_cell(true, result->stretch.mean, 9, 'x', out);
		print_cell(result->worst_failure != GRAPH_NONE, result->failure_loads.busiest, 9,
		           '%', out);
		fputc('\n', out);
	}
}

/* Rounded as it will be printed, so that no zero has a minus sign. */
static double milliseconds(double seconds)
{
	return (double)lround(seconds * 1e5) / 100;
}

static void print_gains(const struct plan *plan, const struct plan_result *result,
                        bool after_failure, FILE *out)
{
	struct gain_range gain = scores_gain(plan, result, NULL, after_failure);

	if (choice_is_complete(plan, result) && (!after_failure || plan->failures_tried > 0))
		fprintf(out, " %+7ld%% %+6ld%% %+6ld%%", lround(100 * gain.least),
		        lround(100 * gain.median), lround(100 * gain.most));
	else
		fprintf(out, " %8s %7s %7s", "-", "-", "-");
}

static void print_effects(const struct plan *plan, FILE *out)
{
	bool failed = plan->failed.count > 0;

	fprintf(out, "\n              -- added latency --%s%s%s\n", failed ? "  load when" : "",
	        plan->made_up ? "    more traffic than spf" : "",
	        !plan->made_up          ? ""
	        : plan_is_sampled(plan) ? "   in worst failure tried"
	                                : "    after a worst failure");
	fprintf(out, "algorithm        mean  worst pair%s%s\n", failed ? "     intact" : "",
	        plan->made_up ? "    least  median    most    least  median    most" : "");
	vec_foreach(result, &plan->results) {
		fprintf(out, "%-12s %5.2f ms %8.2f ms", result->algorithm->name,
		        milliseconds(result->latency.added),
		        milliseconds(result->latency.most_added));
		if (failed)
			print_cell(true, result->busiest_intact, 11, '%', out);
		if (plan->made_up) {
			print_gains(plan, result, false, out);
			print_gains(plan, result, true, out);
		}
		fputc('\n', out);
	}
}

static void print_places(const struct plan *plan, FILE *out)
{
	fputs("\nWhere\n", out);
	vec_foreach(result, &plan->results) {
		uint32_t busiest = result->loads.busiest_direction, failed = result->worst_failure;

		fprintf(out, "  %-12s ", result->algorithm->name);
		if (busiest == GRAPH_NONE)
			fputs("all links are idle", out);
		else
			fprintf(out, "busiest: %s", words_direction(plan, busiest).text);
		if (failed != GRAPH_NONE && busiest != GRAPH_NONE)
			fprintf(out, "; worst %s: %s", plan_is_sampled(plan) ? "tried" : "to lose",
			        words_failure(plan, failed).text);
		if (result->failure_loads.unrouted > 0)
			fprintf(out, " (cuts off %s)",
			        words_rate(result->failure_loads.unrouted).text);
		fputc('\n', out);
	}
}

static void print_demands(const struct plan *plan, const struct plan_demands *demands, size_t most,
                          FILE *out)
{
	const struct topology_router *routers = plan->topology->routers;
	size_t shown = MIN(demands->count, most);
	double rest = demands->total;

	for (size_t i = 0; i < shown; i++) {
		const struct demand *demand = &demands->largest[i];

		fprintf(out, "      %s from %s to %s%s", words_rate(demand->rate).text,
		        routers[demand->from].name, routers[demand->to].name,
		        i + 1 == shown && shown < demands->count ? "" : "\n");
		rest -= demand->rate;
	}
	if (shown < demands->count)
		fprintf(out, ", and %s of %zu more\n", words_rate(rest).text,
		        demands->count - shown);
}

static void print_crossing(const struct plan *plan, const struct plan_crossing *crossing, FILE *out)
{
	const struct plan_case *worst = &plan->explained->cases[crossing->link];

	fprintf(out, "  %s: %s", words_direction(plan, worst->direction).text,
	        words_load(worst->utilisation, plan->failures_tried > 0 && plan_is_sampled(plan))
	                .text);
	if (worst->trial)
		fprintf(out, " if %s fails, %.1f%% now",
		        words_failure(plan, worst->trial->failure).text,
		        100 * plan_utilisation(plan, &plan->explained->loads, worst->direction));
	else
		fputs(" now", out);
	if (worst->trial && worst->trial->unrouted > 0)
		fprintf(out, " (cuts off %s)", words_rate(worst->trial->unrouted).text);
	fputc('\n', out);
	print_demands(plan, &crossing->demands, crossing->asked ? PLAN_DEMANDS_LISTED : 1, out);
}

static void print_crossings(const struct plan *plan, FILE *out)
{
	fprintf(out, "\n%s under %s, and the demands on them%s\n",
	        plan->failures_tried > 0 ? "Links at their worst" : "Links",
	        plan->explained->algorithm->name,
	        plan->asked.count > 0 ? "" : " (--link for any other)");
	for (size_t i = 0; i < plan->crossings.count; i++)
		if (plan->asked.count > 0 ? plan->crossings.items[i].asked : i < LINKS_SHOWN)
			print_crossing(plan, &plan->crossings.items[i], out);
}

void report_text(const struct plan *plan, FILE *out)
{
	print_premises(plan, out);
	print_network(plan, out);
	print_comparison(plan, out);
	print_effects(plan, out);
	print_places(plan, out);
	print_crossings(plan, out);
	print_section("Notes", advice_notes(plan), out);
	print_section("Recommendation", advice_recommendation(plan), out);
}
