/* Edge lists and cable lists; and Rocketfuel's files, which are edge lists of a fixed form. */
#include "common/units.h"
#include "controlplane/tools/topology/read/cables.h"
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/read.h"

/*
 * Any text is a table of words. Without a header, one of bare words or numbers passes for links
 * only if its rows are alike, and the first does not count the others.
 */
static int check_rows(const struct table *table, struct error *err)
{
	struct table ahead = *table;
	uint64_t rows = 0, counts[2] = {0}, number;
	size_t width = 0;
	bool numbers = true, even = true;

	while (rows <= TOPOLOGY_MAX_LINKS && table_next(&ahead, NULL) > 0) {
		for (size_t i = 0; i < 2; i++) {
			numbers = numbers && uint_parse(table_cell(&ahead, i), 0, UINT32_MAX,
			                                &number, NULL) == 0;
			counts[i] = rows == 0 && numbers ? number : counts[i];
			counts[0] = numbers && number > counts[0] && rows > 0 ? 0 : counts[0];
		}
		even = even && (rows++ == 0 || ahead.cells->len == width);
		width = ahead.cells->len;
		if (!even)
			break;
	}
	if (!even && (numbers || table->separator == ' '))
		return error_set(err, EINVAL,
		                 "line %u has another number of values than those above",
		                 ahead.line);
	if (numbers && counts[0] > 1 && counts[1] > 1 && counts[1] == rows - 1)
		return error_set(err, EINVAL,
		                 "the first line seems to count the nodes and the links");
	return 0;
}

/* A header in words that we do not know would pass for a link, which nothing else touches. */
static int check_first_row(const struct import *import, struct error *err)
{
	const struct import_edge *first = import->edges.items;

	if (import->edges.count < 3 || first->directions[0].bandwidth.number > 0 ||
	    strpbrk(first->ids[0], G_CSET_DIGITS))
		return 0;
	for (size_t i = 1; i < import->edges.count; i++)
		for (int side = 0; side < 2; side++)
			if (first[i].ids[side] == first->ids[0] ||
			    first[i].ids[side] == first->ids[1])
				return 0;
	return error_set(err, EINVAL, "'%.32s' and '%.32s' may be titles", first->ids[0],
	                 first->ids[1]);
}

/* In a matrix the rows are named as the columns are, whatever stands in the corner. */
static bool heads_matrix(const struct table *table, UNUSED const void *context)
{
	g_autoptr(GPtrArray) cells = g_ptr_array_new_with_free_func(g_free);
	struct table ahead = *table;
	size_t width = table->cells->len, column = 1;

	/* Four numbers may be a link, and those below match them by chance. */
	if (width < 4 ||
	    (width == 4 && *table_cell(table, 0) && g_ascii_isdigit(*table_cell(table, 3))))
		return false;
	ahead.cells = cells;
	while (column < width && table_next(&ahead, NULL) > 0 &&
	       strcmp(table_cell(&ahead, 0), table_cell(table, column)) == 0)
		column++;
	return column == width;
}

/* Counting the rows is many times quicker than reading them. */
static int check_size(const struct table *table, struct error *err)
{
	struct table ahead = *table;
	size_t lines = 1, rows = 0;

	for (const char *at = table->rest; (at = strchr(at, '\n')); at++)
		lines++;
	while (lines > TOPOLOGY_MAX_LINKS && rows <= TOPOLOGY_MAX_LINKS &&
	       table_next(&ahead, NULL) > 0)
		rows++;
	return rows > 0 ? read_check_link(rows - 1, err) : 0;
}

static void note_doubts(struct import *import, const struct table *table)
{
	int cost = table_column(table, FIELD_COST);

	if (!table->titles && table->wishes.count)
		import_note(
			import,
			"found no header, so the first row is read as a link; if it is one, give --columns its titles");
	else if (!table->titles)
		import_note(
			import,
			"no header, so the columns are read as source, target, capacity and cost; --columns names others");
	else if (cost >= 0 && table->columns.items[cost].rank > 0 &&
	         table_column(table, FIELD_CIRCUIT) >= 0 &&
	         g_ascii_strcasecmp(g_ptr_array_index(table->titles, cost), "cost") == 0)
		import_note(
			import,
			"'cost' is read as the IGP cost; if it is a price, use --columns -=cost");
}

int read_csv(struct import *import, char *text, struct error *err)
{
	static const enum field usual[] = {FIELD_SOURCE, FIELD_TARGET, FIELD_BANDWIDTH, FIELD_COST,
	                                   FIELD_NONE};
	const struct table_layout layout = {CABLES_FIELDS, usual, import->options->columns,
	                                    "--columns", .heads_matrix = heads_matrix};
	struct table table;
	int rc = table_open(&table, text, &layout, err);
	bool guessed = !table.titles && !layout.columns;

	import->guess_directed = true;
	if (rc < 0)
		import->line = table.titles ? table.line : 0;
	if (rc == 0 && table.is_matrix)
		rc = error_set(err, EINVAL,
		               "this is a matrix, whose cells may be capacities, costs or traffic; "
		               "list its links, one in each row, or give traffic with --demands");
	rc = rc ?: check_size(&table, err);
	if (rc == 0 && guessed)
		rc = check_rows(&table, err);
	rc = rc ?: cables_read(import, &table, err);
	if (rc == 0 && guessed && (rc = check_first_row(import, err)) < 0)
		import->line = import->edges.items[0].line;
	if (guessed && rc < 0 && rc != -E2BIG)
		error_prepend(err,
		              "unknown format; if it is a table, name its columns with --columns. "
		              "Read as source, target, capacity and cost");
	note_doubts(import, &table);
	table_close(&table);
	return rc;
}

/* Weights and latencies come in files of one form, so only the name tells them apart. */
int read_rocketfuel(struct import *import, char *text, struct error *err)
{
	g_autofree char *file = g_path_get_basename(import->path);
	bool latencies = strcasestr(file, "latenc");
	const char *usual = latencies ? "source,target,delay ms" : "source,target,cost";
	const struct table_layout layout = {
		CABLES_FIELDS, NULL, import->options->columns ?: usual, "--columns", ' ', '.', 3};
	struct table table;
	int rc = table_open(&table, text, &layout, err);

	import->directed = true;
	if (!import->options->columns)
		import_note(
			import,
			"Rocketfuel's third column is read as %s; --columns source,target,%s says otherwise",
			latencies ? "the delay in ms" : "the IGP cost",
			latencies ? "cost" : "delay");
	rc = rc ?: cables_read(import, &table, err);
	table_close(&table);
	return rc;
}
