/* Compares two routes files, by sorting both. */
#include "common/config/numbering.h"
#include "controlplane/daemon/reload/changes.h"

struct line {
	struct ip_prefix prefix;
	uint32_t metric;
	uint32_t position;
};

struct side {
	const struct config *config;
	const struct routes_file *file;
	VEC(struct line) lines;
	size_t next;
};

static int compare_names(const struct line *a, const struct line *b)
{
	return ip_prefix_compare(&a->prefix, &b->prefix) ?: COMPARE(a->metric, b->metric);
}

static int compare_lines(const void *left, const void *right)
{
	const struct line *a = left, *b = right;

	return compare_names(a, b) ?: COMPARE(a->position, b->position);
}

static struct side side_of(const struct config *config, const struct routes_file *file)
{
	struct side side = {config, file};

	vec_foreach(route, &file->routes)
		vec_push(&side.lines,
		         (struct line){route->prefix, file->ways.items[route->way].metric,
		                       side.lines.count});
	vec_sort(&side.lines, compare_lines);
	return side;
}

/* Of several lines for one route, the last counts. NULL at the end. */
static const struct line *peek(struct side *side)
{
	const struct line *lines = side->lines.items;

	while (side->next + 1 < side->lines.count &&
	       compare_names(&lines[side->next], &lines[side->next + 1]) == 0)
		side->next++;
	return side->next < side->lines.count ? &lines[side->next] : NULL;
}

/* Takes the line that peek() gave. */
static const struct file_way *take(struct side *side)
{
	const struct routes_file *file = side->file;

	return &file->ways.items[file->routes.items[side->lines.items[side->next++].position].way];
}

static const struct gateway *gateways_of(const struct side *side, const struct file_way *way)
{
	return &side->file->gateways.items[way->first_gateway];
}

static void append_gateway(GString *text, const struct config *config,
                           const struct gateway *gateway)
{
	const struct interface_config *device =
		numbering_find(&config->interfaces, gateway->interface);

	g_string_append_printf(text, "%svia %s", text->len ? " " : "",
	                       ip_addr_text(&gateway->address).text);
	if (device)
		g_string_append_printf(text, " dev %s", device->name);
	if (gateway->weight != 1)
		g_string_append_printf(text, " weight %u", gateway->weight);
	for (size_t i = 0; i < check_list_count(&gateway->check); i++)
		g_string_append_printf(text, " check %s",
		                       ip_addr_text(&gateway->check.addresses[i]).text);
}

static json_t *describe_way(const struct side *side, const struct file_way *way)
{
	g_autoptr(GString) text = g_string_new(NULL);

	if (!way)
		return json_null();
	for (size_t i = 0; i < way->gateway_count; i++)
		append_gateway(text, side->config, &gateways_of(side, way)[i]);
	return json_string(way->gateway_count ? text->str : discard_names[way->discard]);
}

static bool same_way(const struct side *old, const struct file_way *from, const struct side *new,
                     const struct file_way *to)
{
	if (!from || !to || from->gateway_count != to->gateway_count)
		return false;
	if (from->gateway_count == 0)
		return from->discard == to->discard;
	return memcmp(gateways_of(old, from), gateways_of(new, to),
	              from->gateway_count * sizeof(struct gateway)) == 0;
}

static json_t *describe_name(const struct line *line)
{
	return json_sprintf(line->metric ? "route %s metric %u" : "route %s",
	                    ip_prefix_text(&line->prefix).text, line->metric);
}

json_t *changes_of_routes(const struct config *old, const struct routes_file *old_routes,
                          const struct daemon_files *new, json_t *changes)
{
	struct side before = side_of(old, old_routes), after = side_of(&new->config, &new->routes);
	json_int_t added = 0, removed = 0, changed = 0;

	while (peek(&before) || peek(&after)) {
		const struct line *a = peek(&before), *b = peek(&after);
		int order = a && b ? compare_names(a, b) : a ? -1 : 1;
		const struct file_way *from = order <= 0 ? take(&before) : NULL;
		const struct file_way *to = order >= 0 ? take(&after) : NULL;

		if (same_way(&before, from, &after, to))
			continue;
		added += order > 0;
		removed += order < 0;
		changed += order == 0;
		if (added + removed + changed <= CHANGES_ROUTES_MAX)
			json_array_append_new(changes,
			                      json_pack("{so so so}", "key",
			                                describe_name(order < 0 ? a : b), "from",
			                                describe_way(&before, from), "to",
			                                describe_way(&after, to)));
	}
	vec_free(&before.lines);
	vec_free(&after.lines);
	return json_pack("{sI sI sI}", "added", added, "removed", removed, "changed", changed);
}
