#include "common/units.h"
#include "controlplane/tools/plan/advice.h"
#include "controlplane/tools/plan/report.h"

#define WIDTH 90

/* Prints paragraphs, wrapped, and releases them. */
static void print_section(const char *heading, GPtrArray *paragraphs, FILE *out)
{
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

static void print_network(const struct plan *plan, FILE *out)
{
	const struct plan_broadcast *broadcast = &plan->broadcast;

	fprintf(out, "%s: %u routers, %u link%s for traffic\n\n", plan->topology->name,
	        plan->graph->router_count, plan_link_count(plan),
	        plan_link_count(plan) == 1 ? "" : "s");
	fprintf(out, "Traffic          %s, %s\n", advice_rate(plan->total_traffic).text,
	        plan->gravity ? "gravity model" : "from the demands");
	if (plan->optimum.status == OPTIMUM_SOLVED)
		fprintf(out, "LP optimum       busiest link at %.1f%%\n",
		        100 * plan->optimum.reached);
	else if (plan->optimum.status == OPTIMUM_BOUNDED)
		fprintf(out, "LP optimum       busiest link between %.2f%% and %.2f%%\n",
		        100 * plan->optimum.bound, 100 * plan->optimum.reached);
	else
		fputs("LP optimum       not computed: the network is too large\n", out);
	fprintf(out, "Max-flow         %s for the mean pair\n",
	        advice_rate(plan->mean_max_flow).text);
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
	fputs("\n              ----- one pair's bandwidth -----   -- busiest link --     path    worst\n"
	      "algorithm             mean  /max-flow     /spf       load  /optimum  stretch  failure\n",
	      out);
	vec_foreach(result, &plan->results) {
		fprintf(out, "%-12s %13s", result->algorithm->name,
		        advice_rate(result->pair_bandwidth).text);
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

static bool has_parallel(const struct plan *plan, uint32_t direction)
{
	uint32_t from = plan_end(plan, direction)->node, to = plan_end(plan, direction ^ 1)->node;
	unsigned count = 0;

	graph_for_each_arc(plan->graph, from, arc)
		count += plan->graph->arcs[arc].to == to;
	return count > 1;
}

/* Parallel links are told apart by their capacity. */
static void print_link(const struct plan *plan, const char *label, uint32_t direction,
                       const char *joint, FILE *out)
{
	fprintf(out, "%s: %s %s %s", label, plan_end_name(plan, direction), joint,
	        plan_end_name(plan, direction ^ 1));
	if (has_parallel(plan, direction))
		fprintf(out, " (%s)", bandwidth_text(plan_end(plan, direction)->capacity).text);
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
			print_link(plan, "busiest", busiest, "->", out);
		if (failed != GRAPH_NONE && busiest != GRAPH_NONE)
			print_link(plan, "; worst to lose", 2 * failed, "--", out);
		if (result->failure_loads.unrouted > 0)
			fprintf(out, " (cuts off %s)",
			        advice_rate(result->failure_loads.unrouted).text);
		fputc('\n', out);
	}
}

void report_text(const struct plan *plan, FILE *out)
{
	print_network(plan, out);
	print_comparison(plan, out);
	print_places(plan, out);
	print_section("Notes", advice_notes(plan), out);
	print_section("Recommendation", advice_recommendation(plan), out);
}
