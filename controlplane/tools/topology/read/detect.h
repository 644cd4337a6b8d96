/* Tells the format of a file, among those that are read and those that are only known by sight. */
#pragma once

#include "common/text.h"
#include "controlplane/tools/topology/read/formats/formats.h"

#define BRITE_MARK "Topology:"

struct format {
	const char *name;
	const char
		*signature; /* a regular expression for a line near the top, in any letter case */
	const char *extension;
	format_reader *read; /* or NULL, and then there is */
	const char *advice;
	bool is_table;
	bool has_demands;
};

extern const struct format format_repetita_demands;

/* What is nothing else is taken for a table. */
const struct format *detect_format(const char *path, const struct text *text);
/* Fails, and names the format. */
int detect_refuse(const struct format *format, struct error *err);
/* Fails if the bytes are of a known format that is no text. */
int detect_binary(const void *data, size_t size, struct error *err);
