#include "controlplane/ctl/columns.h"

#include <stdio.h>

#define GAP 2

static bool is_right_aligned(const char *heading)
{
	return heading[0] == '>';
}

struct columns columns_new(const char *headings)
{
	struct columns columns = {.headings = g_strsplit(headings, "|", -1)};

	for (char **heading = columns.headings; *heading; heading++, columns.count++)
		columns_take(&columns, xstrdup(*heading + is_right_aligned(*heading)));
	return columns;
}

void columns_take(struct columns *columns, char *text)
{
	vec_push(&columns->cells, text);
}

static int width_of(const char *text)
{
	int width = 0;

	for (; *text; text = g_utf8_next_char(text)) {
		gunichar character = g_utf8_get_char(text);

		width += g_unichar_iszerowidth(character) ? 0 : 1 + g_unichar_iswide(character);
	}
	return width;
}

static void print_row(const struct columns *columns, char *const *cells, const int *widths)
{
	g_autoptr(GString) line = g_string_new(NULL);

	for (size_t i = 0; i < columns->count; i++) {
		int padding = widths[i] - width_of(cells[i]);
		int before = is_right_aligned(columns->headings[i]) ? padding : 0;

		g_string_append_printf(line, "%*s%s%*s", before, "", cells[i],
		                       padding - before + GAP, "");
	}
	puts(g_strchomp(line->str));
}

void columns_print(struct columns *columns)
{
	AUTO_FREE int *widths = xcalloc(columns->count, sizeof(*widths));
	size_t count = columns->count;

	for (size_t i = 0; i < columns->cells.count; i++)
		widths[i % count] = MAX(widths[i % count], width_of(columns->cells.items[i]));
	for (size_t i = 0; i + count <= columns->cells.count; i += count)
		print_row(columns, &columns->cells.items[i], widths);
	vec_foreach(cell, &columns->cells)
		free(*cell);
	vec_free(&columns->cells);
	g_strfreev(columns->headings);
}
