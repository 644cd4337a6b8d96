/*
 * The usual linear program has a variable for each destination and arc, and GLPK needs minutes
 * for it at a hundred routers. This one has the same optimum, and is solved by column generation.
 *
 * A column is one way to route all traffic for one destination: along a tree. The program mixes
 * each destination's trees so that the busiest arc is least. Its duals put a price on each arc,
 * and the cheapest trees at those prices are the next columns. Any prices also prove a lower
 * bound, so the search ends when that bound meets the program's value.
 */
#include "controlplane/plan/optimum.h"

#include <glpk.h>
#include <math.h>

#include "common/progress.h"
#include "controlplane/plan/tree.h"

#define GAP 1e-5
#define ROUNDS_MAX 2000
#define PIVOTS_MAX 400000
#define COST_SCALE 0x1p50 /* of the dearest arc; a path's sum must fit 64 bits */
/* Most duals are 0. Among such arcs, trees should avoid the ones that are nearly full. */
#define TIE_BREAK 1e-6
#define TIE_BREAK_POWER 6
#define IDLE_ROUNDS_MAX 3 /* then a column leaves the program */

/* GLPK counts from 1. Rows are the arcs, then the destinations. Column 1 is the objective. */
struct solver {
	struct graph priced; /* the graph, with prices for its arcs' costs */
	const double *traffic;
	double unit; /* of utilisation, which keeps the program's numbers near 1 */
	glp_prob *program;
	struct search search;
	VEC(uint32_t) destinations;
	VEC(unsigned) idle_rounds; /* per column */
	double *prices;            /* per arc, for a unit of utilisation */
	double *amounts;           /* per node */
	int *rows;                 /* the latest tree, as a column */
	double *values;
	int length;
};

static void set_costs(struct solver *solver)
{
	struct graph_arc *arcs = solver->priced.arcs;
	double dearest = 0;

	for (uint32_t arc = 0; arc < solver->priced.arc_count; arc++)
		dearest = MAX(dearest, solver->prices[arc] / (double)arcs[arc].capacity);
	for (uint32_t arc = 0; arc < solver->priced.arc_count; arc++)
		arcs[arc].cost = 1 + (uint64_t)(solver->prices[arc] / (double)arcs[arc].capacity /
		                                dearest * COST_SCALE);
}

/* Lays the destination's traffic on its cheapest tree, as a column. Returns the tree's price. */
static double cheapest_tree(struct solver *solver, uint32_t destination)
{
	const struct graph *graph = &solver->priced;
	struct search *search = &solver->search;
	double price = 0;

	search_by_cost(search, destination);
	for (uint32_t node = 0; node < graph->node_count; node++)
		solver->amounts[node] =
			graph_is_segment(graph, node)
				? 0
				: solver->traffic[node * graph->router_count + destination];
	solver->length = 0;
	for (uint32_t i = search->reached; i-- > 1;) {
		uint32_t node = search->order[i], arc = tree_arc(search, node);
		double utilisation =
			solver->amounts[node] / (double)graph->arcs[arc].capacity / solver->unit;

		if (utilisation == 0)
			continue;
		solver->amounts[graph->arcs[arc].to] += solver->amounts[node];
		solver->rows[++solver->length] = (int)arc + 1;
		solver->values[solver->length] = utilisation;
		price += utilisation * solver->prices[arc];
	}
	return price;
}

static void add_column(struct solver *solver, int destination_row)
{
	int column = glp_add_cols(solver->program, 1);

	solver->rows[solver->length + 1] = destination_row;
	solver->values[solver->length + 1] = 1;
	glp_set_col_bnds(solver->program, column, GLP_LO, 0, 0);
	glp_set_mat_col(solver->program, column, solver->length + 1, solver->rows, solver->values);
	vec_push(&solver->idle_rounds, 0);
}

/* Adds the trees that could lower the value, and returns the bound that the prices prove. */
static double add_columns(struct solver *solver, bool all)
{
	double bound = 0, sum_of_prices = 0;

	set_costs(solver);
	for (size_t i = 0; i < solver->destinations.count; i++) {
		int row = (int)(solver->priced.arc_count + i + 1);
		double price = cheapest_tree(solver, solver->destinations.items[i]);

		bound += price;
		if (all || price < glp_get_row_dual(solver->program, row))
			add_column(solver, row);
	}
	for (uint32_t arc = 0; arc < solver->priced.arc_count; arc++)
		sum_of_prices += solver->prices[arc];
	return bound / sum_of_prices;
}

static void take_prices(struct solver *solver)
{
	double busiest = glp_get_obj_val(solver->program);
	uint32_t arcs = solver->priced.arc_count;

	for (uint32_t arc = 0; arc < arcs; arc++) {
		double fill = 1 + glp_get_row_prim(solver->program, (int)arc + 1) / busiest;

		solver->prices[arc] = MAX(-glp_get_row_dual(solver->program, (int)arc + 1), 0) +
		                      TIE_BREAK / arcs * (pow(fill, TIE_BREAK_POWER) + 1e-3);
	}
}

static void drop_idle_columns(struct solver *solver)
{
	unsigned *idle = solver->idle_rounds.items;
	VEC(int) dropped = {0};
	size_t kept = 0;

	vec_push(&dropped, 0);
	for (size_t i = 0; i < solver->idle_rounds.count; i++) {
		int column = (int)i + 2;

		idle[i] = glp_get_col_stat(solver->program, column) == GLP_BS ? 0 : idle[i] + 1;
		if (idle[i] > IDLE_ROUNDS_MAX)
			vec_push(&dropped, column);
		else
			idle[kept++] = idle[i];
	}
	solver->idle_rounds.count = kept;
	if (dropped.count > 1)
		glp_del_cols(solver->program, (int)dropped.count - 1, dropped.items);
	vec_free(&dropped);
}

/* The busiest arc's utilisation with one tree for each destination. */
static double first_guess(struct solver *solver)
{
	AUTO_FREE double *sums = xcalloc(solver->priced.arc_count + 1, sizeof(double));
	double busiest = 0;

	for (uint32_t arc = 0; arc < solver->priced.arc_count; arc++)
		solver->prices[arc] = 1;
	set_costs(solver);
	vec_foreach(destination, &solver->destinations) {
		cheapest_tree(solver, *destination);
		for (int i = 1; i <= solver->length; i++) {
			sums[solver->rows[i]] += solver->values[i];
			busiest = MAX(busiest, sums[solver->rows[i]]);
		}
	}
	return busiest;
}

static void start_program(struct solver *solver)
{
	int arcs = (int)solver->priced.arc_count, rows = arcs + (int)solver->destinations.count;
	glp_prob *program = solver->program = glp_create_prob();

	glp_add_rows(program, rows);
	for (int row = 1; row <= rows; row++)
		glp_set_row_bnds(program, row, row <= arcs ? GLP_UP : GLP_FX, row > arcs,
		                 row > arcs);
	for (int row = 1; row <= arcs; row++) {
		solver->rows[row] = row;
		solver->values[row] = -1;
	}
	glp_add_cols(program, 1);
	glp_set_col_bnds(program, 1, GLP_LO, 0, 0);
	glp_set_obj_coef(program, 1, 1);
	glp_set_mat_col(program, 1, arcs, solver->rows, solver->values);
}

static bool solve_program(glp_prob *program)
{
	glp_smcp settings;

	glp_init_smcp(&settings);
	settings.msg_lev = GLP_MSG_OFF;
	settings.it_lim = MAX(PIVOTS_MAX - glp_get_it_cnt(program), 0);
	if (glp_simplex(program, &settings) == 0 && glp_get_status(program) == GLP_OPT)
		return true;
	/* Rounding can spoil a basis that is carried from round to round. */
	glp_std_basis(program);
	settings.it_lim = MAX(PIVOTS_MAX - glp_get_it_cnt(program), 0);
	return glp_simplex(program, &settings) == 0 && glp_get_status(program) == GLP_OPT;
}

static enum optimum_status generate_columns(struct solver *solver, double *optimum)
{
	double bound = add_columns(solver, true), previous = INFINITY;

	for (int round = 0; round < ROUNDS_MAX && solve_program(solver->program); round++) {
		double value = glp_get_obj_val(solver->program);

		progress_show("optimum: known to within %.2f%%", 100 * (1 - bound / value));
		take_prices(solver);
		/* Dropping columns while the value stands still could go round in circles. */
		if (value < previous * (1 - GAP))
			drop_idle_columns(solver);
		previous = value;
		bound = fmax(bound, add_columns(solver, false));
		if (bound >= value * (1 - GAP)) {
			*optimum = value * solver->unit;
			return OPTIMUM_SOLVED;
		}
	}
	return OPTIMUM_UNSOLVED;
}

static enum optimum_status solve(struct solver *solver, double *optimum)
{
	size_t arcs = solver->priced.arc_count, nodes = solver->priced.node_count;
	AUTO_FREE struct graph_arc *own_arcs =
		xmemdup(solver->priced.arcs, arcs * sizeof(*own_arcs));
	AUTO_FREE double *prices = solver->prices = xcalloc(arcs, sizeof(double));
	AUTO_FREE double *amounts = solver->amounts = xcalloc(nodes, sizeof(double));
	AUTO_FREE double *values = solver->values = xcalloc(arcs + 2, sizeof(double));
	AUTO_FREE int *rows = solver->rows = xcalloc(arcs + 2, sizeof(int));
	enum optimum_status status;

	solver->priced.arcs = own_arcs;
	search_init(&solver->search, &solver->priced);
	solver->unit = first_guess(solver);
	start_program(solver);
	status = generate_columns(solver, optimum);
	glp_delete_prob(solver->program);
	glp_free_env();
	search_free(&solver->search);
	vec_free(&solver->idle_rounds);
	return status;
}

enum optimum_status optimum_solve(const struct graph *graph, const double *traffic, double *optimum)
{
	struct solver solver = {.priced = *graph, .traffic = traffic, .unit = 1};
	uint32_t routers = graph->router_count;
	enum optimum_status status = OPTIMUM_SOLVED;

	for (uint32_t to = 0; to < routers; to++) {
		uint32_t from = 0;

		while (from < routers && traffic[from * routers + to] == 0)
			from++;
		if (from < routers)
			vec_push(&solver.destinations, to);
	}
	*optimum = 0;
	if (solver.destinations.count * graph->links.count > OPTIMUM_MAX_SIZE)
		status = OPTIMUM_TOO_LARGE;
	else if (solver.destinations.count > 0)
		status = solve(&solver, optimum);
	vec_free(&solver.destinations);
	return status;
}
