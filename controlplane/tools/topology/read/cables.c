#include "controlplane/tools/topology/read/cables.h"

#include "common/text.h"
#include "controlplane/tools/topology/read/read.h"

#define SEVERAL "" /* in place of the one value that a name should have */

/* What a first pass over the rows has shown about their names. Keys are in lower case. */
struct survey {
	int columns[2]; /* that name the routers */
	bool has_ports; /* in columns of their own */
	bool joined;    /* every end is DEVICE:PORT */
	GHashTable *names;
	GHashTable *sites;   /* of each device */
	GHashTable *domains; /* the long name of each short one */
	GHashTable *peers;   /* of each DEVICE:PORT */
};

static GHashTable *new_map(void)
{
	return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
}

/* Returns whether the key still has only one value. */
static bool map_agrees(GHashTable *map, const char *key, const char *value)
{
	char *lower = g_ascii_strdown(key, -1);
	const char *known = g_hash_table_lookup(map, lower);
	bool agrees = !known || g_ascii_strcasecmp(known, value) == 0;

	g_hash_table_insert(map, lower, g_strdup(agrees ? value : SEVERAL));
	return agrees;
}

static const char *map_find(GHashTable *map, const char *key)
{
	g_autofree char *lower = g_ascii_strdown(key, -1);

	return g_hash_table_lookup(map, lower);
}

/* "r1" for "r1.example.net", to g_free(); NULL for an address or a name without a domain. */
static char *short_name(const char *name)
{
	const char *dot = strchr(name, '.');

	return dot && dot > name && g_ascii_isalpha(dot[1]) ? g_strndup(name, dot - name) : NULL;
}

/* Breakout ports have a colon too, as in r1:et-0/0/0:1; addresses have more. */
static const char *port_in(const char *end)
{
	const char *colon = strchr(end, ':');

	return colon && colon > end && colon[1] && colon[1] != ':' &&
	                       end[strspn(end, "0123456789abcdefABCDEF:")]
	               ? colon + 1
	               : NULL;
}

static void survey_end(struct survey *survey, const struct table *table, int side)
{
	const char *name = table_cell(table, survey->columns[side]);
	int site = table_column(table, FIELD_SOURCE_SITE + side);
	g_autofree char *stem = short_name(name);

	survey->joined = survey->joined && port_in(name) &&
	                 map_agrees(survey->peers, name, table_cell(table, survey->columns[!side]));
	if (!survey->has_ports && site < 0)
		return;
	g_hash_table_add(survey->names, g_ascii_strdown(name, -1));
	if (site >= 0 && *table_cell(table, site))
		map_agrees(survey->sites, name, table_cell(table, site));
	if (stem)
		map_agrees(survey->domains, stem, name);
}

static void survey_rows(struct survey *survey, const struct table *table)
{
	bool by_device = table_column(table, FIELD_SOURCE) >= 0;
	bool has_sites = table_column(table, FIELD_SOURCE_SITE) >= 0;
	struct table ahead = *table;

	for (int side = 0; side < 2; side++)
		survey->columns[side] =
			table_column(table, (by_device ? FIELD_SOURCE : FIELD_SOURCE_PORT) + side);
	survey->has_ports = by_device && (table_column(table, FIELD_SOURCE_PORT) >= 0 ||
	                                  table_column(table, FIELD_TARGET_PORT) >= 0);
	survey->joined = !survey->has_ports;
	for (size_t rows = 0;
	     rows <= TOPOLOGY_MAX_LINKS && (survey->joined || survey->has_ports || has_sites) &&
	     table_next(&ahead, NULL) > 0;
	     rows++) {
		survey_end(survey, &ahead, 0);
		survey_end(survey, &ahead, 1);
	}
}

int cables_meet_router(struct import *import, const char *name, struct error *err)
{
	AUTO_FREE char *printable = topology_printable(name);
	int router = topology_find_router(import->topology, printable);
	struct record node = {0};
	int rc;

	if (!*printable)
		return error_set(err, EINVAL, "expected a link: the names of two routers");
	if (router >= 0 && strcmp(printable, import->topology->routers[router].name) != 0)
		import_tally(import, "names that differ only in letter case are read as one router",
		             printable);
	if (router >= 0)
		return router;
	record_set_field(&node, FIELD_ID, printable);
	rc = import_node(import, &node, err);
	record_clear(&node);
	return rc ?: (int)import->topology->router_count - 1;
}

/* The name that the router at one end goes by in the whole table, to g_free(). */
static char *name_end(struct import *import, const struct survey *survey, struct record *record,
                      int side)
{
	const char *name = record_text(record, FIELD_SOURCE + side)
	                           ?: survey->joined ? record_text(record, FIELD_SOURCE_PORT + side)
	                                             : NULL;
	const char *site = record_text(record, FIELD_SOURCE_SITE + side);
	g_autofree char *stem = name ? short_name(name) : NULL;

	if (name && survey->joined && port_in(name)) {
		char *device = g_strndup(name, port_in(name) - 1 - name);

		record_set_field(record, FIELD_SOURCE_PORT + side, port_in(name));
		return device;
	}
	if (name && site && g_strcmp0(map_find(survey->sites, name), SEVERAL) == 0) {
		import_tally(import,
		             "devices of one name at several sites get the site's name added",
		             name);
		return g_strdup_printf("%s/%s", site, name);
	}
	if (stem && map_find(survey->names, stem) &&
	    g_strcmp0(map_find(survey->domains, stem), SEVERAL) != 0) {
		import_tally(import, "names with and without a domain are read as one router",
		             name);
		return g_steal_pointer(&stem);
	}
	return g_strdup(name ?: "");
}

static int read_row(struct import *import, const struct survey *survey, struct record *record,
                    struct error *err)
{
	if (import_leaves_out(import, record))
		return 0;
	if (survey->has_ports &&
	    !(record_given(record, FIELD_SOURCE) && record_given(record, FIELD_TARGET))) {
		import_tally(import, "rows without a device at each end are left out",
		             record_given(record, FIELD_SOURCE)
		                     ?: record_given(record, FIELD_TARGET));
		return 0;
	}
	for (int side = 0; side < 2; side++) {
		g_autofree char *name = name_end(import, survey, record, side);
		int router = cables_meet_router(import, name, err);

		if (router < 0)
			return router;
		record_set_field(record, FIELD_SOURCE + side,
		                 import->topology->routers[router].name);
	}
	return import_edge(import, record, err);
}

int cables_read(struct import *import, struct table *table, struct error *err)
{
	g_autoptr(GHashTable) names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	g_autoptr(GHashTable) sites = new_map();
	g_autoptr(GHashTable) domains = new_map();
	g_autoptr(GHashTable) peers = new_map();
	struct survey survey = {.names = names, .sites = sites, .domains = domains, .peers = peers};
	unsigned first_line = import->line; /* of the table in its file, less one */
	int rc = 0;

	survey_rows(&survey, table);
	if (table_column(table, FIELD_SOURCE) < 0 && !survey.joined)
		return error_set(
			err, EINVAL,
			"found ports but no devices; export a column for the device at each end, or name them with --columns source=TITLE,target=TITLE");
	while (rc == 0 && (rc = table_next(table, err)) > 0) {
		struct record record = {0};

		import->line = first_line + table->line;
		rc = table_record(table, &record, err) ?: read_row(import, &survey, &record, err);
		record_clear(&record);
	}
	import->line = first_line + table->line;
	if (survey.joined && import->edges.count > 0)
		import_note(import, "each end is read as DEVICE:PORT");
	table_note(table, import->topology, import->path);
	return rc;
}
