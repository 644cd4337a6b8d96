/*
 * The usual linear program has a variable for each destination and arc. This one has the same
 * optimum and far fewer variables at a time, because it is solved by column generation.
 *
 * A column is one way to route all traffic for one destination. The program mixes each
 * destination's columns so that the busiest arc is least. Its duals put a price on each arc, and
 * the cheapest trees at those prices are the next columns. Any prices also prove a lower bound,
 * so the search ends when that bound meets the program's value.
 */
#include "controlplane/tools/plan/optimum.h"

#include <glpk.h>
#include <math.h>

#include "common/progress.h"
#include "controlplane/tools/plan/pricing.h"

#define GAP 1e-5
#define ROUGH_GAP 1e-3 /* will do once a quarter of the work is spent */
#define ROUNDS_MAX 5000
#define PIVOTS_MAX 1000000 /* in one round */
#define WORK_BUDGET 2e9    /* pivots times the entries of the program */
#define NEGLIGIBLE 1e-9    /* loads below this share of the busiest only upset the solver */
#define IDLE_ROUNDS_MAX 3  /* then a column leaves the program */
/* Duals swing from round to round, so prices keep this much of the best ones so far. */
#define SMOOTHING 0.7
/* Most duals are 0. Among such arcs, trees should avoid the ones that are nearly full. */
#define TIE_BREAK 1e-6
#define TIE_BREAK_POWER 6

/* GLPK counts from 1. Rows are the arcs, then the destinations. Column 1 is the objective. */
struct solver {
	struct pricing pricing;
	VEC(uint32_t) destinations;
	uint32_t arcs;
	double unit; /* of utilisation, which keeps the program's numbers near 1 */
	glp_prob *program;
	VEC(unsigned) idle_rounds; /* per column, from the second */
	double *best_prices;       /* those that proved `bound`; they add up to 1 */
	double bound;
	double work_left;
};

/* Gives a new column its loads on the arcs and, unless the row is 0, a 1 for its destination. */
static int add_column(struct solver *solver, const double *loads, int destination_row)
{
	AUTO_FREE int *rows = xcalloc(solver->arcs + 2, sizeof(*rows));
	AUTO_FREE double *values = xcalloc(solver->arcs + 2, sizeof(*values));
	int column = glp_add_cols(solver->program, 1), length = 0;

	for (uint32_t arc = 0; arc < solver->arcs; arc++) {
		if (fabs(loads[arc]) > NEGLIGIBLE * solver->unit) {
			rows[++length] = (int)arc + 1;
			values[length] = loads[arc] / solver->unit;
		}
	}
	if (destination_row) {
		rows[++length] = destination_row;
		values[length] = 1;
		vec_push(&solver->idle_rounds, 0);
	}
	glp_set_col_bnds(solver->program, column, GLP_LO, 0, 0);
	glp_set_mat_col(solver->program, column, length, rows, values);
	return column;
}

/* Whether the column would have a negative reduced cost. */
static bool would_improve(const struct solver *solver, const double *loads, int destination_row)
{
	double gain = glp_get_row_dual(solver->program, destination_row);

	for (uint32_t arc = 0; arc < solver->arcs; arc++)
		if (loads[arc] > 0)
			gain += loads[arc] / solver->unit *
			        glp_get_row_dual(solver->program, (int)arc + 1);
	return gain > 0;
}

/* Adds the trees that could lower the value, and raises the bound to what the prices prove. */
static void add_cheapest_trees(struct solver *solver)
{
	AUTO_FREE double *loads = xcalloc(solver->arcs, sizeof(*loads));
	const double *prices = solver->pricing.prices;
	double bound = 0, sum_of_prices = 0;

	pricing_apply(&solver->pricing);
	for (size_t i = 0; i < solver->destinations.count; i++) {
		int row = (int)(solver->arcs + i + 1);

		bound += pricing_tree(&solver->pricing, solver->destinations.items[i], loads) /
		         solver->unit;
		if (would_improve(solver, loads, row))
			add_column(solver, loads, row);
	}
	for (uint32_t arc = 0; arc < solver->arcs; arc++)
		sum_of_prices += prices[arc];
	if (bound / sum_of_prices <= solver->bound)
		return;
	solver->bound = bound / sum_of_prices;
	for (uint32_t arc = 0; arc < solver->arcs; arc++)
		solver->best_prices[arc] = prices[arc] / sum_of_prices;
}

static void take_prices(struct solver *solver)
{
	double busiest = glp_get_obj_val(solver->program);

	for (uint32_t arc = 0; arc < solver->arcs; arc++) {
		double fill = 1 + glp_get_row_prim(solver->program, (int)arc + 1) / busiest;
		double dual = fmax(-glp_get_row_dual(solver->program, (int)arc + 1), 0);

		solver->pricing.prices[arc] = SMOOTHING * solver->best_prices[arc] +
		                              (1 - SMOOTHING) * dual +
		                              TIE_BREAK / solver->arcs * pow(fill, TIE_BREAK_POWER);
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

/* Starts from a good approximation, which saves most of the rounds on a meshed network. */
static void start_program(struct solver *solver)
{
	size_t count = solver->destinations.count, arcs = solver->arcs;
	AUTO_FREE double *loads = xcalloc(count * arcs, sizeof(*loads));
	AUTO_FREE double *objective = xcalloc(arcs, sizeof(*objective));

	solver->unit =
		pricing_approximate(&solver->pricing, solver->destinations.items, count, loads);
	solver->program = glp_create_prob();
	glp_add_rows(solver->program, (int)(arcs + count));
	for (size_t arc = 0; arc < arcs; arc++) {
		glp_set_row_bnds(solver->program, (int)arc + 1, GLP_UP, 0, 0);
		objective[arc] = -solver->unit;
	}
	glp_set_obj_coef(solver->program, add_column(solver, objective, 0), 1);
	for (size_t i = 0; i < count; i++) {
		glp_set_row_bnds(solver->program, (int)(arcs + i + 1), GLP_FX, 1, 1);
		add_column(solver, &loads[i * arcs], (int)(arcs + i + 1));
	}
	add_cheapest_trees(solver);
}

static bool run_simplex(struct solver *solver)
{
	glp_prob *program = solver->program;
	double entries = glp_get_num_nz(program);
	int before = glp_get_it_cnt(program), rc;
	glp_smcp settings;

	glp_init_smcp(&settings);
	settings.msg_lev = GLP_MSG_OFF;
	settings.it_lim = (int)fmin(fmax(solver->work_left / entries, 0), PIVOTS_MAX);
	rc = glp_simplex(program, &settings);
	solver->work_left -= entries * (glp_get_it_cnt(program) - before);
	return rc == 0 && glp_get_status(program) == GLP_OPT;
}

static bool solve_program(struct solver *solver)
{
	if (run_simplex(solver))
		return true;
	/* Rounding can spoil a basis that is carried from round to round. */
	glp_std_basis(solver->program);
	return run_simplex(solver);
}

static struct optimum generate_columns(struct solver *solver)
{
	double value = 1;

	for (int round = 0; round < ROUNDS_MAX && solve_program(solver); round++) {
		double previous = value;

		value = glp_get_obj_val(solver->program);
		progress_show("optimum: known to within %.3f%%", 100 * (1 - solver->bound / value));
		take_prices(solver);
		/* Dropping columns while the value stands still could go round in circles. */
		if (value < previous * (1 - GAP))
			drop_idle_columns(solver);
		add_cheapest_trees(solver);
		if (solver->bound >=
		    value * (1 - (solver->work_left < 0.75 * WORK_BUDGET ? ROUGH_GAP : GAP)))
			break;
	}
	return (struct optimum){
		.status = solver->bound >= value * (1 - GAP) ? OPTIMUM_SOLVED : OPTIMUM_BOUNDED,
		.reached = fmax(value, solver->bound) * solver->unit,
		.bound = solver->bound * solver->unit,
	};
}

static struct optimum solve(struct solver *solver, const struct graph *graph, const double *traffic)
{
	struct optimum optimum;

	solver->best_prices = xcalloc(solver->arcs, sizeof(double));
	pricing_init(&solver->pricing, graph, traffic);
	start_program(solver);
	optimum = generate_columns(solver);
	glp_delete_prob(solver->program);
	glp_free_env();
	pricing_free(&solver->pricing);
	vec_free(&solver->idle_rounds);
	free(solver->best_prices);
	return optimum;
}

struct optimum optimum_solve(const struct graph *graph, const double *traffic, bool unlimited)
{
	struct solver solver = {.arcs = graph->arc_count,
	                        .work_left = unlimited ? INFINITY : WORK_BUDGET};
	struct optimum optimum = {.status = OPTIMUM_SOLVED};
	uint32_t routers = graph->router_count;

	for (uint32_t to = 0; to < routers; to++) {
		uint32_t from = 0;

		while (from < routers && traffic[from * routers + to] == 0)
			from++;
		if (from < routers)
			vec_push(&solver.destinations, to);
	}
	if (!unlimited && solver.destinations.count * graph->links.count > OPTIMUM_MAX_SIZE)
		optimum.status = OPTIMUM_TOO_LARGE;
	else if (solver.destinations.count > 0)
		optimum = solve(&solver, graph, traffic);
	vec_free(&solver.destinations);
	return optimum;
}
