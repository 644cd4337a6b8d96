/* REPETITA: nodes are numbered by their place, and each direction of a link has its own row. */
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/sections.h"

static bool is_zero(const char *number)
{
	return number && !strpbrk(number, "123456789");
}

static int take_node(void *import, struct record *record, size_t index, struct error *err)
{
	AUTO_FREE char *id = xasprintf("%zu", index);

	record_set_field(record, FIELD_ID, id);
	/* Nodes whose place is unknown are at 0, 0. */
	if (is_zero(record_text(record, FIELD_X)) && is_zero(record_text(record, FIELD_Y)))
		record_set_field(record, FIELD_X, "unknown");
	return import_node(import, record, err);
}

static int take_edge(void *import, struct record *record, UNUSED size_t index, struct error *err)
{
	return import_edge(import, record, err);
}

int read_repetita(struct import *import, char *text, struct error *err)
{
	static const struct section sections[] = {
		{"NODES", {"label", "x", "y"}, "label x y", take_node},
		{"EDGES",
	         {"", "source", "target", "cost", "bandwidth kbit/s", "delay us"},
	         "label src dest weight bw delay",
	         take_edge},
		{0},
	};

	import->directed = true;
	return sections_read(text, sections, import, &import->line, err);
}
