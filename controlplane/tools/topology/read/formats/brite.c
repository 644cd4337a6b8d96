/* The output of the BRITE topology generator. */
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/sections.h"

static int take_node(void *import, struct record *record, UNUSED size_t index, struct error *err)
{
	return import_node(import, record, err);
}

static int take_edge(void *import, struct record *record, UNUSED size_t index, struct error *err)
{
	/* Links between autonomous systems have a delay of -1. */
	if (g_str_has_prefix(record_text(record, FIELD_DELAY) ?: "", "-1"))
		record_set_field(record, FIELD_DELAY, "none");
	return import_edge(import, record, err);
}

int read_brite(struct import *import, char *text, struct error *err)
{
	static const struct section sections[] = {
		{"Nodes", {"id", "x", "y"}, NULL, take_node},
		{"Edges",
	         {"", "source", "target", "", "delay ms", "bandwidth Mbit/s"},
	         NULL,
	         take_edge},
		{0},
	};

	return sections_read(text, sections, import, &import->line, err);
}
