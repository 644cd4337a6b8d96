#include "controlplane/tools/topology/read/bare_matrix.h"

#include "common/units.h"
#include "controlplane/tools/topology/read/read.h"

#define LIST_COLUMNS 3 /* source, target and rate */

struct numbered {
	uint64_t number;
	uint32_t router;
};

struct matrix {
	struct table *table;
	struct samples *samples;
	struct numbered *order;
	size_t size;
	double unit;
};

bool bare_matrix_is_here(const struct table *table)
{
	for (size_t i = 0; i < table->cells->len; i++) {
		const char *cell = table_cell(table, i);

		if (!g_ascii_isdigit(*cell) || cell[strspn(cell, "0123456789.,eE+-")])
			return false;
	}
	return table->cells->len > LIST_COLUMNS;
}

static int compare_numbers(const void *first, const void *second)
{
	const struct numbered *a = first, *b = second;

	return (a->number > b->number) - (a->number < b->number);
}

/* The order in which a file happens to mention its routers says nothing about the matrix's. */
static int find_order(struct matrix *matrix, const struct topology *topology, struct error *err)
{
	for (uint32_t i = 0; i < matrix->size; i++) {
		matrix->order[i].router = i;
		if (uint_parse(topology->routers[i].name, 0, UINT32_MAX, &matrix->order[i].number,
		               NULL) < 0)
			return error_set(
				err, EINVAL,
				"a matrix without names needs routers that are named by numbers; "
				"name them in its first row and column");
	}
	qsort(matrix->order, matrix->size, sizeof(*matrix->order), compare_numbers);
	return 0;
}

/* `first` is the place of the row's first cell in its matrix. */
static int read_cells(const struct matrix *matrix, size_t first, const char *time,
                      struct error *err)
{
	const struct table *table = matrix->table;
	int rc = 0;

	for (size_t i = 0; i < table->cells->len && rc == 0; i++) {
		uint32_t from = matrix->order[(first + i) / matrix->size].router;
		uint32_t to = matrix->order[(first + i) % matrix->size].router;
		struct record record = {0};
		struct quantity rate = {0};

		rc = read_check_demand(matrix->samples->list.count, err)
		     ?: table_set_number(table, &record, (struct attribute){FIELD_RATE}, table_cell(table, i), err)
		     ?: record_quantity(&record, FIELD_RATE, &rate, err);
		if (rc == 0 && from != to)
			samples_add(matrix->samples,
			            (struct demand){from, to, rate.number * matrix->unit}, time);
		record_clear(&record);
	}
	return rc;
}

int bare_matrix_read(struct table *table, const struct topology *topology, double unit,
                     struct samples *samples, struct error *err)
{
	size_t size = topology->router_count, width = 0, rows = 0;
	AUTO_FREE struct numbered *order = xcalloc(size, sizeof(*order));
	struct matrix matrix = {table, samples, order, size, unit};
	int rc = 0;

	for (; rc == 0 && (rc = table_next(table, err)) > 0; rows++) {
		g_autofree char *time = g_strdup_printf("line %u", table->line);

		width = width ?: table->cells->len;
		if (!bare_matrix_is_here(table) || table->cells->len != width ||
		    (width != size * size && (width != size || rows == size)))
			return error_set(
				err, EINVAL,
				"expected a matrix for %zu routers: that many rows of that many numbers, "
				"or rows of %zu; if it is a list, name its columns with --demand-columns",
				size, size * size);
		rc = (rows == 0 ? find_order(&matrix, topology, err) : 0)
		             ?: read_cells(&matrix, width == size ? rows * size : 0,
		                           width == size ? NULL : time, err);
	}
	if (rc == 0 && width == size && rows < size)
		return error_set(err, EINVAL, "expected a matrix of %zu rows, got %zu", size, rows);
	return rc;
}
