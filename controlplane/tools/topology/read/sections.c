#include "controlplane/tools/topology/read/sections.h"

#include <glib.h>

#include "common/text.h"
#include "common/units.h"
#include "common/vec.h"

#define BLANKS " \t"

struct lines {
	char *rest;
	unsigned *number;
	VEC(char *) words; /* of the current line; none at the end of the text */
};

/* Moves to the next line that says something. */
static void advance(struct lines *lines)
{
	char *line, *word;

	lines->words.count = 0;
	while (lines->words.count == 0 && (line = text_next_line(&lines->rest))) {
		++*lines->number;
		line = text_trim(line);
		if (line[0] == '#' && strchr(BLANKS, line[1]))
			continue;
		while ((word = strsep(&line, BLANKS)))
			if (*word)
				vec_push(&lines->words, word);
	}
}

/* The count in "NODES 11" or "Nodes: ( 11 )", or -1 if this line is not that heading. */
static int64_t heading_count(const struct lines *lines, const char *heading)
{
	g_autoptr(GString) line = NULL;
	uint64_t count;

	if (lines->words.count == 0 || lines->words.count > 4 ||
	    g_ascii_strncasecmp(lines->words.items[0], heading, strlen(heading)) != 0)
		return -1;
	line = g_string_new("");
	vec_foreach(word, &lines->words)
		g_string_append_printf(line, " %s", *word);
	g_strdelimit(line->str, ":()", ' ');
	if (uint_parse(text_trim(line->str + 1 + strlen(heading)), 0, UINT32_MAX, &count, NULL) < 0)
		return -1;
	return (int64_t)count;
}

/* Passes over the column titles, if they are there and in the usual order. */
static int skip_titles(struct lines *lines, const char *titles, struct error *err)
{
	g_auto(GStrv) expected = g_strsplit(titles, " ", 0);
	bool same = lines->words.count == g_strv_length(expected);

	if (lines->words.count < 2 || attribute_named(lines->words.items[1]).field == FIELD_NONE)
		return 0;
	for (size_t i = 0; same && expected[i]; i++)
		same = attribute_named(lines->words.items[i]).field ==
		       attribute_named(expected[i]).field;
	if (!same)
		return error_set(err, EINVAL, "expected the columns '%s'", titles);
	advance(lines);
	return 0;
}

static int read_row(const struct lines *lines, const struct section *section, void *context,
                    size_t index, struct error *err)
{
	struct record record = {0};
	size_t columns = 0;
	int rc;

	while (columns < SECTION_MAX_COLUMNS && section->columns[columns])
		columns++;
	if (lines->words.count < columns || (section->titles && lines->words.count > columns))
		return error_set(err, EINVAL, "expected %zu values in row %zu of %s, got %zu",
		                 columns, index + 1, section->heading, lines->words.count);
	for (size_t i = 0; i < columns; i++)
		record_set(&record, attribute_named(section->columns[i]), lines->words.items[i]);
	rc = section->take(context, &record, index, err);
	record_clear(&record);
	return rc;
}

static int read_section(struct lines *lines, const struct section *section, void *context,
                        struct error *err)
{
	int64_t count = heading_count(lines, section->heading);
	int rc;

	if (count < 0)
		return error_set(err, EINVAL,
		                 "expected '%s' and a count here; is the count above right?",
		                 section->heading);
	advance(lines);
	rc = section->titles ? skip_titles(lines, section->titles, err) : 0;
	for (size_t row = 0; rc == 0 && row < (size_t)count; row++) {
		if (lines->words.count == 0 ||
		    (section[1].heading && heading_count(lines, section[1].heading) >= 0))
			return error_set(err, EINVAL, "%s promises %zu rows, but has %zu",
			                 section->heading, (size_t)count, row);
		rc = read_row(lines, section, context, row, err);
		if (rc == 0)
			advance(lines);
	}
	return rc;
}

int sections_read(char *text, const struct section *sections, void *context, unsigned *line,
                  struct error *err)
{
	struct lines lines = {.rest = text, .number = line};
	const struct section *section = sections;
	int rc = 0;

	do
		advance(&lines);
	while (lines.words.count > 0 && heading_count(&lines, section->heading) < 0);
	if (lines.words.count == 0)
		rc = error_set(err, EINVAL, "expected '%s' and a count", section->heading);
	for (; rc == 0 && section->heading; section++)
		rc = read_section(&lines, section, context, err);
	if (rc == 0 && lines.words.count > 0)
		rc = error_set(err, EINVAL, "%s has more rows than it promises",
		               section[-1].heading);
	vec_free(&lines.words);
	return rc;
}
