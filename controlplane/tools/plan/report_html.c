/*
 * The page is the files of page/ with the plan as JSON between them. Its script draws everything
 * through the DOM, so no name from a file is ever parsed as markup.
 */
#include <math.h>

#include "controlplane/tools/plan/layout.h"
#include "controlplane/tools/plan/report.h"

/* Destinations times links, for the splits that the page holds. */
#define SPLITS_BUDGET 700000

extern const char page_head_html[], page_style_css[], page_body_html[];
extern const char page_common_js[], page_charts_js[], page_map_js[], page_tables_js[],
	page_main_js[];

struct popularity {
	uint32_t router;
	double received;
};

static int most_received_first(const void *left, const void *right)
{
	const struct popularity *a = left, *b = right;

	return COMPARE(b->received, a->received) ?: COMPARE(a->router, b->router);
}

/* All routers, or on a large network those that receive most traffic. */
static json_t *choose_destinations(const struct plan *plan)
{
	uint32_t routers = plan->graph->router_count;
	AUTO_FREE struct popularity *ranking = xcalloc(routers, sizeof(*ranking));
	AUTO_FREE bool *chosen = xcalloc(routers, sizeof(*chosen));
	json_t *destinations = json_array();

	for (uint32_t to = 0; to < routers; to++) {
		ranking[to].router = to;
		for (uint32_t from = 0; from < routers; from++)
			ranking[to].received += plan->traffic[from * routers + to];
	}
	qsort(ranking, routers, sizeof(*ranking), most_received_first);
	for (uint32_t i = 0; i < MIN(routers, SPLITS_BUDGET / plan_link_count(plan)); i++)
		chosen[ranking[i].router] = true;
	for (uint32_t to = 0; to < routers; to++)
		if (chosen[to])
			json_array_append_new(destinations, json_integer(to));
	return destinations;
}

/* Hops as DIRECTION[>DIRECTION][:PERMILLE], with commas between; "-" if there is none. */
static void describe_route(const struct graph *graph, struct route route, GString *out)
{
	g_string_assign(out, route.hop_count ? "" : "-");
	for (uint32_t i = 0; i < route.hop_count; i++) {
		const struct route_hop *hop = &route.hops[i];

		g_string_append_printf(out, "%s%u", i ? "," : "", plan_direction(graph, hop->arc));
		if (hop->last_arc != hop->arc)
			g_string_append_printf(out, ">%u", plan_direction(graph, hop->last_arc));
		if (route.hop_count > 1)
			g_string_append_printf(out, ":%ld", lround(1000 * route_share(&route, i)));
	}
}

/* One router's routes, with semicolons between; one that repeats the last is left empty. */
static json_t *describe_routes(const struct graph *graph, const struct routes *routes,
                               uint32_t router, const json_t *destinations)
{
	g_autoptr(GString) row = g_string_new("");
	g_autoptr(GString) route = g_string_new("");
	g_autoptr(GString) last = g_string_new("");

	for (size_t i = 0; i < json_array_size(destinations); i++) {
		uint32_t to = json_integer_value(json_array_get(destinations, i));

		describe_route(graph, routes_get(routes, router, to), route);
		if (!g_string_equal(route, last))
			g_string_append(row, route->str);
		g_string_append_c(row, ';');
		g_string_assign(last, route->str);
	}
	return json_string(row->str);
}

static json_t *page_data(const struct plan *plan)
{
	AUTO_FREE struct layout_point *points = layout_nodes(plan);
	json_t *data = report_json(plan), *destinations = choose_destinations(plan);
	json_t *positions = json_array(), *splits = json_array();

	for (uint32_t node = 0; node < plan->graph->node_count; node++)
		json_array_append_new(positions, json_pack("[ff]", points[node].x, points[node].y)
		                                         ?: json_pack("[ii]", 0, 0));
	vec_foreach(result, &plan->results) {
		json_t *rows = json_array();

		for (uint32_t router = 0; router < plan->graph->router_count; router++)
			json_array_append_new(rows, describe_routes(plan->graph, result->routes,
			                                            router, destinations));
		json_array_append_new(splits, rows);
	}
	json_object_update_new(data, json_pack("{s:o, s:o, s:o}", "positions", positions,
	                                       "destinations", destinations, "splits", splits));
	return data;
}

/* In JSON a '<' can only be within a string, where its escape keeps it from ending the element. */
static int put_escaped(const char *json, size_t size, void *out)
{
	for (size_t i = 0; i < size; i++) {
		if (json[i] == '<')
			fputs("\\u003c", out);
		else
			fputc(json[i], out);
	}
	return 0;
}

void report_html(const struct plan *plan, FILE *out)
{
	json_auto_t *data = page_data(plan);

	fprintf(out, "%s<style>\n%s</style>\n%s", page_head_html, page_style_css, page_body_html);
	fputs("<script type=\"application/json\" id=\"plan\">", out);
	json_dump_callback(data, put_escaped, out, JSON_COMPACT | JSON_REAL_PRECISION(7));
	fprintf(out, "</script>\n<script>\n%s%s%s%s%s</script>\n", page_common_js, page_charts_js,
	        page_map_js, page_tables_js, page_main_js);
}
