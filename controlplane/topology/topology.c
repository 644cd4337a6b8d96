#include "controlplane/topology/topology.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/alloc.h"
#include "common/cli.h"

/* Makes room for one more item. The capacity is implied: the count, rounded up to a power of 2. */
static void *with_room(void *items, uint32_t count, size_t item_size)
{
	if (count & (count - 1))
		return items;
	return xreallocarray(items, MAX((size_t)count * 2, 1), item_size);
}

void topology_free(struct topology *topology)
{
	for (uint32_t i = 0; i < topology->router_count; i++)
		free(topology->routers[i].name);
	for (uint32_t i = 0; i < topology->link_count; i++) {
		free(topology->links[i].name);
		free(topology->links[i].ends);
		free(topology->links[i].risks);
	}
	for (uint32_t i = 0; i < topology->warning_count; i++)
		free(topology->warnings[i]);
	if (topology->router_by_name) {
		g_hash_table_destroy(topology->router_by_name);
		g_hash_table_destroy(topology->router_by_folded_name);
	}
	g_clear_pointer(&topology->risk_by_folded_name, g_hash_table_destroy);
	g_clear_pointer(&topology->kept, g_string_chunk_free);
	vec_free(&topology->demands);
	free(topology->risks);
	free(topology->name);
	free(topology->routers);
	free(topology->links);
	free(topology->warnings);
	*topology = (struct topology){0};
}

char *topology_printable(const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);
	char *printable = xcalloc(strlen(valid) + 1, 1), *out = printable;

	for (const char *in = valid; *in; in = g_utf8_next_char(in)) {
		gunichar c = g_utf8_get_char(in);
		bool blank = g_unichar_iscntrl(c) || g_unichar_isspace(c) || (c & 0xfffe) == 0xfffe;

		out += g_unichar_to_utf8(blank ? ' ' : c, out);
	}
	return g_strstrip(printable);
}

const char *topology_keep(struct topology *topology, const char *text)
{
	AUTO_FREE char *printable = text ? topology_printable(text) : NULL;

	if (!printable || !*printable)
		return NULL;
	topology->kept = topology->kept ?: g_string_chunk_new(4096);
	return g_string_chunk_insert_const(topology->kept, printable);
}

void topology_warn(struct topology *topology, const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	topology->warnings = with_room(topology->warnings, topology->warning_count, sizeof(char *));
	topology->warnings[topology->warning_count++] = topology_printable(text);
}

void topology_print_warnings(const struct topology *topology)
{
	for (uint32_t i = 0; i < topology->warning_count; i++)
		cli_warn("%s", topology->warnings[i]);
}

/* One spelling for all that differ only in letter case or in how accents are encoded. */
static char *folded(const char *name)
{
	g_autofree char *lower = g_utf8_casefold(name, -1);

	return g_utf8_normalize(lower, -1, G_NORMALIZE_DEFAULT);
}

static void index_name(struct topology *topology, char *name, uint32_t index)
{
	char *key = folded(name);

	g_hash_table_insert(topology->router_by_name, name, GUINT_TO_POINTER(index));
	if (g_hash_table_contains(topology->router_by_folded_name, key))
		g_free(key);
	else
		g_hash_table_insert(topology->router_by_folded_name, key, GUINT_TO_POINTER(index));
}

uint32_t topology_add_router(struct topology *topology, const char *name)
{
	uint32_t index = topology->router_count++;
	char *unique = topology_printable(name);

	if (index == 0) {
		topology->router_by_name = g_hash_table_new(g_str_hash, g_str_equal);
		topology->router_by_folded_name =
			g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	}
	while (!*unique || g_hash_table_contains(topology->router_by_name, unique)) {
		AUTO_FREE char *taken = unique;

		unique = xasprintf("%s#%u", taken, index);
	}
	topology->routers = with_room(topology->routers, index, sizeof(*topology->routers));
	topology->routers[index] = (struct topology_router){.name = unique};
	index_name(topology, unique, index);
	return index;
}

int topology_find_router(const struct topology *topology, const char *name)
{
	AUTO_FREE char *printable = topology_printable(name);
	g_autofree char *key = NULL;
	void *index;

	if (topology->router_count == 0)
		return -ENOENT;
	if (g_hash_table_lookup_extended(topology->router_by_name, printable, NULL, &index))
		return GPOINTER_TO_INT(index);
	key = folded(printable);
	if (g_hash_table_lookup_extended(topology->router_by_folded_name, key, NULL, &index))
		return GPOINTER_TO_INT(index);
	return -ENOENT;
}

int topology_find_risk(const struct topology *topology, const char *name)
{
	AUTO_FREE char *printable = topology_printable(name);
	g_autofree char *key = folded(printable);
	void *index;

	if (topology->risk_count > 0 &&
	    g_hash_table_lookup_extended(topology->risk_by_folded_name, key, NULL, &index))
		return GPOINTER_TO_INT(index);
	return -ENOENT;
}

static uint32_t add_risk_group(struct topology *topology, const char *name)
{
	uint32_t index = topology->risk_count++;

	if (index == 0)
		topology->risk_by_folded_name =
			g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	g_hash_table_insert(topology->risk_by_folded_name, folded(name), GUINT_TO_POINTER(index));
	topology->risks = with_room(topology->risks, index, sizeof(*topology->risks));
	topology->risks[index] = name;
	return index;
}

int topology_add_risk(struct topology *topology, struct topology_link *link, const char *name,
                      struct error *err)
{
	const char *kept = topology_keep(topology, name);
	int found = kept ? topology_find_risk(topology, kept) : -ENOENT;

	if (!kept || strlen(kept) > TOPOLOGY_MAX_NAME_BYTES)
		return error_set(err, EINVAL,
		                 "expected a shared-risk group's name, of 1 to %u bytes",
		                 TOPOLOGY_MAX_NAME_BYTES);
	for (uint32_t i = 0; i < link->risk_count; i++)
		if ((int)link->risks[i] == found)
			return 0;
	if (link->risk_count == TOPOLOGY_MAX_LINK_RISKS)
		return error_set(err, E2BIG,
		                 "a link is in more shared-risk groups than the limit of %u",
		                 TOPOLOGY_MAX_LINK_RISKS);
	link->risks = with_room(link->risks, link->risk_count, sizeof(*link->risks));
	link->risks[link->risk_count++] =
		found < 0 ? add_risk_group(topology, kept) : (uint32_t)found;
	return 0;
}

char *topology_names(const struct topology *topology)
{
	GString *names = g_string_new("");

	for (uint32_t i = 0; i < topology->router_count; i++)
		g_string_append_printf(names, "%s\n", topology->routers[i].name);
	for (uint32_t i = 0; i < topology->link_count; i++)
		if (topology->links[i].shared)
			g_string_append_printf(names, "%s\n", topology->links[i].name);
	return g_string_free(names, false);
}

static struct topology_link *add_medium(struct topology *topology, const struct topology_end *ends,
                                        uint32_t count)
{
	topology->links =
		with_room(topology->links, topology->link_count, sizeof(*topology->links));
	topology->links[topology->link_count] = (struct topology_link){
		.ends = xmemdup(ends, count * sizeof(*ends)),
		.end_count = count,
		.delay_us = TOPOLOGY_DEFAULT_DELAY_US,
	};
	return &topology->links[topology->link_count++];
}

struct topology_link *topology_add_link(struct topology *topology, struct topology_end a,
                                        struct topology_end b)
{
	return add_medium(topology, (struct topology_end[]){a, b}, 2);
}

struct topology_link *topology_add_segment(struct topology *topology, const char *name,
                                           const struct topology_end *ends, uint32_t count)
{
	struct topology_link *segment = add_medium(topology, ends, count);

	segment->name = topology_printable(name);
	segment->shared = true;
	return segment;
}

bool topology_carries_data(const struct topology_link *link, uint32_t end)
{
	if (link->shared)
		return link->ends[end].role != ROLE_CONTROL;
	return link->ends[0].role != ROLE_CONTROL && link->ends[1].role != ROLE_CONTROL;
}

/* Union-find, in which the root of a part is its first router. */
static uint32_t find_root(uint32_t *parent, uint32_t router)
{
	while (parent[router] != router)
		router = parent[router] = parent[parent[router]];
	return router;
}

static void join_ends(uint32_t *parent, const struct topology_link *link)
{
	uint32_t joined = UINT32_MAX;

	for (uint32_t i = 0; i < link->end_count; i++) {
		uint32_t root = find_root(parent, link->ends[i].router);

		if (!topology_carries_data(link, i))
			continue;
		if (joined != UINT32_MAX)
			parent[MAX(root, joined)] = MIN(root, joined);
		joined = MIN(root, joined);
	}
}

uint32_t topology_parts(const struct topology *topology, uint32_t *part_of)
{
	AUTO_FREE uint32_t *parent = xcalloc(topology->router_count, sizeof(*parent));
	uint32_t parts = 0;

	for (uint32_t router = 0; router < topology->router_count; router++)
		parent[router] = router;
	for (uint32_t i = 0; i < topology->link_count; i++)
		join_ends(parent, &topology->links[i]);
	for (uint32_t router = 0; router < topology->router_count; router++) {
		uint32_t root = find_root(parent, router);

		if (part_of)
			part_of[router] = root == router ? parts : part_of[root];
		parts += root == router;
	}
	return parts;
}
