/* Edge lists: a row for each link. Routers are numbered in order of first appearance. */
#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/read.h"
#include "controlplane/tools/topology/read/table.h"

/* Adds the router if it is new, and puts its first spelling into the record. */
static int meet_router(struct import *import, struct record *record, enum field field,
                       unsigned *respelt, struct error *err)
{
	const struct topology *topology = import->topology;
	AUTO_FREE char *name = topology_printable(record_text(record, field) ?: "");
	struct record node = {0};
	int rc = topology_find_router(topology, name);

	if (!*name)
		return error_set(err, EINVAL, "expected a link: the names of two routers");
	if (rc >= 0) {
		*respelt += strcmp(name, topology->routers[rc].name) != 0;
		record_set_field(record, field, topology->routers[rc].name);
		return 0;
	}
	record_set_field(record, field, name);
	record_set_field(&node, FIELD_ID, name);
	rc = import_node(import, &node, err);
	record_clear(&node);
	return rc;
}

static int read_rows(struct import *import, struct table *table, struct error *err)
{
	unsigned respelt = 0;
	int rc;

	while ((rc = table_next(table, err)) > 0) {
		struct record record = {0};

		import->line = table->line;
		rc = table_record(table, &record, err)
			?: meet_router(import, &record, FIELD_SOURCE, &respelt, err)
			?: meet_router(import, &record, FIELD_TARGET, &respelt, err)
			?: import_edge(import, &record, err);
		record_clear(&record);
		if (rc < 0)
			return rc;
	}
	if (respelt)
		topology_warn(import->topology,
		              "%s: names that differ only in letter case are read as one router",
		              import->path);
	return rc;
}

int read_csv(struct import *import, char *text, struct error *err)
{
	static const enum field columns[] = {
		FIELD_SOURCE, FIELD_TARGET, FIELD_BANDWIDTH, FIELD_COST, FIELD_NONE,
	};
	struct table table;
	int rc = table_open(&table, text, columns, err);

	import->guess_directed = true;
	rc = rc ?: read_rows(import, &table, err);
	import->line = table.line;
	if (!table.has_header && rc < 0)
		error_prepend(err, "read as a list of source, target, capacity and cost");
	else if (!table.has_header)
		topology_warn(
			import->topology,
			"%s: no header, so the columns are read as source, target, capacity and cost",
			import->path);
	if (table.first_line)
		topology_warn(import->topology, "%s: what stands above line %u is read as a title",
		              import->path, table.first_line);
	if (table.ignored->len)
		topology_warn(import->topology, "%s: ignoring the columns %s", import->path,
		              table.ignored->str);
	table_close(&table);
	return rc;
}
