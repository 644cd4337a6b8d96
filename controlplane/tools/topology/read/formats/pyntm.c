/* pyNTM's model files: tables under headings, with a row for each end of a link. */
#include "common/text.h"
#include "controlplane/tools/topology/read/cables.h"
#include "controlplane/tools/topology/read/formats/formats.h"

#define INTERFACE_CELLS 5 /* up to the capacity */

static int take_node(struct import *import, const struct record *record, struct error *err)
{
	int router = cables_meet_router(import, record_text(record, FIELD_NAME) ?: "", err);

	if (router >= 0)
		import_place(&import->topology->routers[router], record);
	return MIN(router, 0);
}

static int take_lsp(struct import *import, UNUSED const struct record *record,
                    UNUSED struct error *err)
{
	import_tally(import, "RSVP LSPs are left out, and their traffic follows the IGP", NULL);
	return 0;
}

static const struct part {
	const char *heading, *columns;
	unsigned long long fields;
	int (*take)(struct import *import, const struct record *record,
	            struct error *err); /* NULL for links */
} parts[] = {
	{"INTERFACES_TABLE",
         "source=node_object_name,target=remote_node_object_name,source-port=name", CABLES_FIELDS},
	{"NODES_TABLE", "name=name", FIELD_BIT(FIELD_NAME) | FIELD_PAIR(FIELD_X), take_node},
	{"DEMANDS_TABLE", "source=source,target=dest,demand=traffic",
         FIELD_PAIR(FIELD_SOURCE) | FIELD_BIT(FIELD_RATE), import_demand},
	{"RSVP_LSP_TABLE", "source=source,target=dest", FIELD_PAIR(FIELD_SOURCE), take_lsp},
};

static const struct part *part_headed(const char *line)
{
	line += strspn(line, " \t\"");
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		if (g_ascii_strncasecmp(line, parts[i].heading, strlen(parts[i].heading)) == 0)
			return &parts[i];
	return NULL;
}

static int read_rows(struct import *import, const struct part *part, struct table *table,
                     struct error *err)
{
	unsigned heading_line = import->line;
	int rc = 0;

	while (rc == 0 && (rc = table_next(table, err)) > 0) {
		struct record record = {0};

		/* Columns at the end are optional, and often lack a title. */
		g_ptr_array_set_size(table->cells,
		                     (int)MIN(table->cells->len, table->columns.count));
		import->line = heading_line + table->line;
		rc = table_record(table, &record, err) ?: part->take(import, &record, err);
		record_clear(&record);
	}
	return rc;
}

static int read_part(struct import *import, const struct part *part, const char *text,
                     struct error *err)
{
	const struct table_layout layout = {
		part->fields,        NULL,
		part->columns,       part->heading,
		.decimal_mark = '.', .least_cells = part->take ? 0 : INTERFACE_CELLS};
	struct table table;
	int rc;

	if (!text[strspn(text, " \t\n,;")])
		return 0;
	rc = table_open(&table, text, &layout, err);
	if (rc == 0)
		rc = part->take ? read_rows(import, part, &table, err)
		                : cables_read(import, &table, err);
	table_close(&table);
	return rc;
}

int read_pyntm(struct import *import, char *text, struct error *err)
{
	g_autoptr(GString) rows = g_string_new("");
	const struct part *part = NULL;
	unsigned number = 0;
	char *line;

	import->directed = true;
	while ((line = text_next_line(&text))) {
		const struct part *next = part_headed(line);
		int rc = next && part ? read_part(import, part, rows->str, err) : 0;

		if (rc < 0)
			return rc;
		number++;
		if (!next) {
			g_string_append_printf(rows, "%s\n", line);
			continue;
		}
		part = next;
		import->line = number;
		g_string_truncate(rows, 0);
	}
	return part ? read_part(import, part, rows->str, err) : 0;
}
