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

void routes_file_warn(const struct routes_file *file, const struct interfaces *interfaces)
{
	vec_foreach(gateway, &file->gateways) {
		struct error problem;

		if (gateway_resolve(gateway, interfaces, &problem) < 0) {
			log_warning("routes file: %s; such gateways are not used", problem.text);
			return;
		}
	}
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
		way->group = groups_for_gateways(
			&rib->groups,
			way->gateway_count ? &file->gateways.items[way->first_gateway] : NULL,
			way->gateway_count);
	way->slice_end = slice_end;
	return way->group;
}

static void apply_route(struct routes_file *file, struct rib *rib, const struct file_route *route,
                        size_t slice_end)
{
	struct rib_route offer = {
		.source = RIB_FILE,
		.group = group_for(file, rib, &file->ways.items[route->way], slice_end),
	};

	if (rib_set(rib, &route->prefix, &offer, NULL) > 0 && file->repeated++ == 0)
		log_warning("routes file: %s is on several lines; the last one counts",
		            ip_prefix_text(&route->prefix).text);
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
