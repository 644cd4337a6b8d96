#include "controlplane/daemon/rib/routes_file.h"

#define APPLY_SLICE 4096
#define LOOK_AHEAD 8

void routes_file_free(struct routes_file *file)
{
	vec_free(&file->routes);
	vec_free(&file->ways);
	vec_free(&file->gateways);
	*file = (struct routes_file){0};
}

int routes_file_check_gateways(const struct routes_file *file, const struct interfaces *interfaces,
                               struct error *err)
{
	struct error problem;

	vec_foreach(gateway, &file->gateways)
		if (gateway_resolve(gateway, interfaces, &problem) < 0)
			return error_set(err, ENETUNREACH,
			                 "routes file: %s; such gateways are not used",
			                 problem.text);
	return 0;
}

void routes_file_warn(const struct routes_file *file, const struct interfaces *interfaces)
{
	struct error problem;

	if (file->other_tables)
		log_warning(
			"routes file: routes of tables other than main are left out (%zu, from line %zu)",
			file->other_tables, file->other_table_line);
	if (file->mtu_line)
		log_warning("routes file: line %zu: 'mtu' is ignored; the interface's counts",
		            file->mtu_line);
	if (file->semicolon_line)
		log_warning("routes file: line %zu starts with ';', and is taken for a comment",
		            file->semicolon_line);
	if (routes_file_check_gateways(file, interfaces, &problem) < 0)
		log_warning("%s", problem.text);
}

static void warn_of_repeat(const struct ip_prefix *prefix)
{
	log_warning(
		"routes file: %s is on several lines; the last one counts, of those with the best 'pref'. "
		"To share the load, "
		"write 'via A via B' on one line; for a backup, give it a higher 'metric N'",
		ip_prefix_text(prefix).text);
}

struct route_name {
	struct ip_prefix prefix;
	uint32_t metric;
};

static int compare_names(const void *left, const void *right)
{
	const struct route_name *a = left, *b = right;

	return ip_prefix_compare(&a->prefix, &b->prefix) ?: COMPARE(a->metric, b->metric);
}

size_t routes_file_count(const struct routes_file *file)
{
	VEC(struct route_name) names = {0};
	size_t repeated = 0;

	vec_foreach(route, &file->routes)
		vec_push(&names,
		         (struct route_name){route->prefix, file->ways.items[route->way].metric});
	vec_sort(&names, compare_names);
	for (size_t i = 1; i < names.count; i++)
		if (compare_names(&names.items[i - 1], &names.items[i]) == 0 && repeated++ == 0)
			warn_of_repeat(&names.items[i].prefix);
	vec_free(&names);
	return file->routes.count - repeated;
}

void routes_file_begin(struct routes_file *file, struct rib *rib)
{
	file->applying = true;
	rib_mark(rib, RIB_FILE);
}

/* Between slices a group may lose its routes, and go. */
static struct group *group_for(struct routes_file *file, struct rib *rib, struct file_way *way,
                               size_t slice_end)
{
	if (way->slice_end != slice_end)
		way->group =
			way->gateway_count == 0
				? groups_for_discard(&rib->groups, way->discard)
				: groups_for_gateways(&rib->groups,
		                                      &file->gateways.items[way->first_gateway],
		                                      way->gateway_count);
	way->slice_end = slice_end;
	return way->group;
}

static void apply_route(struct routes_file *file, struct rib *rib, const struct file_route *route,
                        size_t slice_end)
{
	struct file_way *way = &file->ways.items[route->way];
	struct rib_route offer = {
		.source = RIB_FILE,
		.rank = way->metric,
		.metric = way->metric,
		.group = group_for(file, rib, way, slice_end),
	};

	if (rib_set(rib, &route->prefix, &offer, NULL) > 0 && file->repeated++ == 0)
		warn_of_repeat(&route->prefix);
}

void routes_file_apply(struct routes_file *file, struct rib *rib)
{
	size_t end = MIN(file->applied + APPLY_SLICE, file->routes.count);

	for (; file->applied < end; file->applied++) {
		const struct file_route *route = &file->routes.items[file->applied];

		if (file->applied + LOOK_AHEAD < end)
			rib_table_prefetch(&rib->table, &route[LOOK_AHEAD].prefix);
		apply_route(file, rib, route, end);
	}
	if (end < file->routes.count)
		return;
	if (end > 0)
		log_info("routes file: %zu routes", end - file->repeated);
	rib_sweep(rib, RIB_FILE);
	routes_file_free(file);
}
