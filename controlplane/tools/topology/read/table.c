#include "controlplane/tools/topology/read/table.h"

#include "common/text.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/header.h"
#include "controlplane/tools/topology/read/number.h"
#include "controlplane/topology/topology.h"

#define ALIGNED '\v' /* stands for two blanks or more, as in a table that a program printed */
#define SEPARATORS ";\t,|\v "
#define HEAD_ROWS 30 /* are searched for the header */

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool at_separator(const struct table *table)
{
	const char *at = table->rest;

	if (table->separator == ALIGNED)
		return is_blank(at[0]) && is_blank(at[1]);
	return table->separator == ' ' ? is_blank(*at) : *at == table->separator;
}

static int take_quoted(struct table *table, GString *cell, struct error *err)
{
	for (table->rest++; *table->rest; table->rest++) {
		if (*table->rest == '"' && *++table->rest != '"')
			return 0;
		table->next_line += *table->rest == '\n';
		g_string_append_c(cell, *table->rest);
	}
	return error_set(err, EINVAL, "a quote is never closed");
}

static int take_cell(struct table *table, struct error *err)
{
	g_autoptr(GString) cell = g_string_new("");
	int rc = 0;

	while (is_blank(*table->rest) &&
	       (table->separator == ' ' || *table->rest != table->separator))
		table->rest++;
	if (*table->rest == '"')
		rc = take_quoted(table, cell, err);
	while (*table->rest && *table->rest != '\n' && !at_separator(table))
		g_string_append_c(cell, *table->rest++);
	g_ptr_array_add(table->cells, g_strdup(text_trim(cell->str)));
	return rc;
}

/* Reads one row, which may be empty. Returns 1, or 0 at the end of the text. */
static int take_row(struct table *table, struct error *err)
{
	g_ptr_array_set_size(table->cells, 0);
	if (!*table->rest)
		return 0;
	table->line = table->next_line++;
	do {
		int rc = take_cell(table, err);

		if (rc < 0)
			return rc;
		if (table->cells->len > TABLE_COLUMNS_MAX)
			return error_set(err, E2BIG, "more columns than the limit of %u",
			                 TABLE_COLUMNS_MAX);
	} while (*table->rest && *table->rest++ != '\n');
	while (table->cells->len > 0 && !*table_cell(table, table->cells->len - 1))
		g_ptr_array_remove_index(table->cells, table->cells->len - 1);
	return 1;
}

/* "#7" may be a router, so a comment starts with a lone mark or with one before a letter. */
static bool at_comment(const struct table *table)
{
	return table->rest[0] == '#' && !g_ascii_isdigit(table->rest[1]);
}

bool table_names_total(const char *cell)
{
	static const char *const words[] = {"total", "total:",      "totals",
	                                    "sum",   "grand total", NULL};

	return choice_parse(cell, words, NULL) >= 0;
}

/* Tables that were put end to end each bring their header. */
static bool at_header_again(const struct table *table)
{
	if (!table->titles || table->cells->len != table->titles->len)
		return false;
	for (size_t i = 0; i < table->cells->len; i++)
		if (strcmp(table_cell(table, i), g_ptr_array_index(table->titles, i)) != 0)
			return false;
	return true;
}

/* The line under the header of a table in plain text or Markdown. */
static bool at_rule(const struct table *table)
{
	bool long_enough = false;

	for (size_t i = 0; i < table->cells->len; i++) {
		const char *cell = table_cell(table, i);

		if (cell[strspn(cell, "-=+:")])
			return false;
		long_enough |= strlen(cell) >= 3;
	}
	return long_enough;
}

static bool at_total(const struct table *table)
{
	return !*table_cell(table, 1) && table_names_total(table_cell(table, 0));
}

int table_next(struct table *table, struct error *err)
{
	int rc;

	do {
		for (; at_comment(table); table->next_line++) {
			table->rest += strcspn(table->rest, "\n");
			table->rest += *table->rest == '\n';
		}
		rc = take_row(table, err);
	} while (rc > 0 && (table->cells->len == 0 || at_total(table) || at_rule(table) ||
	                    at_header_again(table)));
	table->wide_rows += table->cells->len > 1;
	return rc;
}

static void restart(struct table *table, const char *text, char separator)
{
	table->rest = text;
	table->separator = separator;
	table->next_line = 1;
	table->wide_rows = 0;
}

static bool has_spaced_title(const struct table *table)
{
	for (size_t i = 0; i < table->cells->len; i++)
		if (strchr(table_cell(table, i), ' '))
			return true;
	return false;
}

/* How well the top of the text reads with this separator: a header counts most, then even rows. */
static unsigned separator_score(struct table *table, const char *text, char separator)
{
	unsigned score = 0, width = 0, even_under_header = 0;

	restart(table, text, separator);
	for (int row = 0; row < HEAD_ROWS && table_next(table, NULL) > 0; row++) {
		if (separator != ' ' && (separator != ALIGNED || has_spaced_title(table)) &&
		    header_is_here(table))
			return 2 * HEAD_ROWS + 1;
		if (even_under_header && table->cells->len == width)
			even_under_header++;
		else
			even_under_header = separator == ' ' && row == 0 && header_is_here(table);
		if (table->cells->len >= 2)
			score += 1 + (table->cells->len == width);
		width = table->cells->len;
	}
	if (separator == ALIGNED)
		return 0;
	/* Spaces and tabs may be mixed, so that neither alone divides both header and rows. */
	if (even_under_header > 1)
		return 2 * HEAD_ROWS;
	return separator == ' ' ? score > 0 : score;
}

static char find_separator(struct table *table, const char *text)
{
	unsigned best_score = 0;
	char best = ',';

	for (const char *separator = SEPARATORS; *separator; separator++) {
		unsigned score = separator_score(table, text, *separator);

		if (score > best_score) {
			best_score = score;
			best = *separator;
		}
	}
	return best;
}

/* Commas that separate cells are no decimal marks. Elsewhere, a number has to show which is. */
static char find_decimal_mark(struct table *table, const char *text)
{
	char mark = table->separator == ',' ? '.' : 0;

	restart(table, text, table->separator);
	while (!mark && table_next(table, NULL) > 0)
		for (size_t i = 2; i < table->cells->len && !mark; i++)
			mark = number_decimal_mark(table_cell(table, i));
	return mark;
}

/* A row under the header that has no routers and no digits gives the columns' units. */
static int take_units(struct table *table, struct error *err)
{
	struct table before = *table;
	bool units = table_next(table, NULL) > 0 && table->cells->len <= table->columns.count;

	for (size_t i = 0; units && i < table->cells->len; i++)
		units = !strpbrk(table_cell(table, i), G_CSET_DIGITS) &&
		        (!*table_cell(table, i) || table->columns.items[i].field < FIELD_SOURCE);
	if (!units) {
		*table = before;
		return 0;
	}
	for (size_t i = 0; i < table->cells->len; i++)
		if (attribute_take_unit(&table->columns.items[i], table_cell(table, i), err) < 0)
			return -EINVAL;
	return 0;
}

/* Stops before the first row that has two cells; those above it are titles. */
static int skip_titles(struct table *table, const char *text, struct error *err)
{
	struct table before;
	int titles = -1, rows = 1;

	restart(table, text, table->separator);
	do {
		before = *table;
		titles++;
	} while (table_next(table, NULL) > 0 && table->cells->len < 2);
	before.first_line = titles > 0 ? table->line : 0;
	while (rows < titles && table_next(table, NULL) > 0)
		rows++;
	/* More title than table means that the separator was guessed from a stray line. */
	if (rows < titles)
		return error_set(
			err, EINVAL,
			"expected rows that one kind of separator divides, but %d have none",
			titles);
	*table = before;
	return 0;
}

/* A header that is found is the current row. */
static bool find_header(struct table *table, const char *text)
{
	restart(table, text, table->separator);
	for (int row = 0; row < HEAD_ROWS && table_next(table, NULL) > 0; row++) {
		if (header_is_here(table)) {
			table->first_line = table->wide_rows > 1 ? table->line : 0;
			return true;
		}
		for (size_t i = 0; i < table->cells->len; i++)
			attribute_find_unit(&table->title_rate, table_cell(table, i));
	}
	table->title_rate.unit = 0;
	return false;
}

int table_open(struct table *table, const char *text, const struct table_layout *layout,
               struct error *err)
{
	int rc;

	*table = (struct table){
		.layout = layout,
		.cells = g_ptr_array_new_with_free_func(g_free),
		.ignored = g_string_new(""),
		.title_rate.field = FIELD_RATE,
	};
	rc = header_parse_wishes(table, err);
	if (rc < 0)
		return rc;
	table->separator = layout->separator ?: find_separator(table, text);
	table->decimal_mark = layout->decimal_mark ?: find_decimal_mark(table, text);
	if (!find_header(table, text))
		return skip_titles(table, text, err) ?: header_do_without(table, err);
	table->titles = g_ptr_array_copy(table->cells, (GCopyFunc)(void *)g_strdup, NULL);
	table->is_matrix = header_is_of_matrix(table);
	return table->is_matrix ? 0 : header_take(table, err) ?: take_units(table, err);
}

void table_close(struct table *table)
{
	g_ptr_array_unref(table->cells);
	g_clear_pointer(&table->titles, g_ptr_array_unref);
	g_string_free(table->ignored, true);
	vec_free(&table->columns);
	vec_foreach(wish, &table->wishes)
		free(wish->title);
	vec_free(&table->wishes);
}

void table_note(const struct table *table, struct topology *topology, const char *path)
{
	if (table->first_line)
		topology_warn(topology, "%s: what stands above line %u is read as a title", path,
		              table->first_line);
	if (table->assumed[0])
		topology_warn(
			topology,
			"%s: the columns '%.32s' and '%.32s' are read as the two ends; %s names others",
			path, table->assumed[0], table->assumed[1], table->layout->flag);
	if (table->ignored->len)
		topology_warn(topology, "%s: ignoring the columns %s", path, table->ignored->str);
	for (int i = 0; i < 2; i++)
		if (table->hinted[i])
			topology_warn(topology, "%s: if '%.64s' is the %s, use %s '%s=%.64s'", path,
			              table->hinted[i], i ? "IGP cost" : "capacity",
			              table->layout->flag, i ? "cost" : "bandwidth",
			              table->hinted[i]);
}

int table_set_number(const struct table *table, struct record *record, struct attribute attribute,
                     const char *cell, struct error *err)
{
	AUTO_FREE char *plain = xstrdup(cell);
	int rc = number_make_plain(plain, table->decimal_mark, err);

	if (rc == 0)
		record_set(record, attribute, plain);
	return rc;
}

int table_record(const struct table *table, struct record *record, struct error *err)
{
	/* Between blanks, nothing shows which cell is the empty one. */
	size_t least =
		table->separator == ALIGNED ? table->columns.count : table->layout->least_cells;
	int rc = 0;

	if (table->cells->len < least)
		return error_set(err, EINVAL, "expected at least %zu values, got %u", least,
		                 table->cells->len);
	if (table->cells->len > table->columns.count && (table->titles || !table->wishes.count))
		return error_set(err, EINVAL, "expected at most %zu values, got %u%s",
		                 table->columns.count, table->cells->len,
		                 table->titles ? "" : "; name the columns in a header");
	for (size_t i = 0; i < MIN(table->cells->len, table->columns.count) && rc == 0; i++) {
		struct attribute column = table->columns.items[i];

		if (field_is_numeric(column.field))
			rc = table_set_number(table, record, column, table_cell(table, i), err);
		else if (column.field == FIELD_TIME) /* a date and an hour make one time */
			record_append(record, column, table_cell(table, i));
		else
			record_set(record, column, table_cell(table, i));
	}
	return rc;
}
